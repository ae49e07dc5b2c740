package picture

import (
	"context"
	"image"

	"github.com/disintegration/imaging"
)

// Fit turns a JPEG or PNG file into an upright image that is no larger than a box. It keeps its proportions.
func Fit(ctx context.Context, file []byte, box image.Point) (*image.NRGBA, error) {
	return inTurn(ctx, file, func(u *upload) (*image.NRGBA, error) {
		source, err := u.decoded()
		if err != nil {
			return nil, err
		}
		// Turning it can wait until it is small.
		side := max(box.X, box.Y)
		if size := source.Bounds().Size(); max(size.X, size.Y) > 3*side { // a cheap filter for most of the way
			source = imaging.Fit(source, 2*side, 2*side, imaging.Box)
		}
		return imaging.Fit(upright(source, orientation(u.exif(u.file))), box.X, box.Y, imaging.CatmullRom), nil
	})
}
