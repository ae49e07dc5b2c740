package workflows

import (
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/kith-crm/kith/internal/people/picture"
)

// RemovePicture deletes a replaced picture's object, even if S3 was down when it was replaced.
func RemovePicture(ctx workflow.Context, object picture.Object) error {
	return run(withRetries(ctx, 10*time.Minute), do.RemovePictureObject, object)
}
