package activities

import (
	"context"

	"github.com/kith-crm/kith/internal/people/picture"
)

// RemovePictureObject deletes the object of a picture whose row is gone.
func (a *Activities) RemovePictureObject(ctx context.Context, object picture.Object) error {
	return a.App.Pictures.RemoveObject(ctx, object)
}
