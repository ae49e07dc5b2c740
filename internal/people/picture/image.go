package picture

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"io"

	"github.com/disintegration/imaging"

	"github.com/kith-crm/kith/internal/base/fault"
)

const (
	// MaxBytes is the size of the largest file that is accepted.
	MaxBytes = 5 << 20
	// Side is the width and height of every stored picture.
	Side = 512

	// A small file can declare an image that takes gigabytes or minutes to decode.
	maxPixels = 52_000_000
	maxSide   = 20_000
	maxScans  = 200
)

// Refusals of a file.
var (
	ErrType     = fault.Field("picture", "Invalid file type. Only JPEG and PNG are supported.")
	ErrTooLarge = fault.New(fault.TooLarge, "File too large. Maximum size is 5MB.").On("picture")

	errDimensions = fault.Field("picture",
		"Image too large. Maximum is %d megapixels, and %d pixels on a side.", maxPixels/1_000_000, maxSide)
	errEncoding = fault.Field("picture", "Image too large for its encoding. Send it with fewer megapixels.")
	errDamaged  = fault.Field("picture", "The image is damaged or incomplete.")
)

var (
	jpegMagic = []byte("\xff\xd8\xff")
	jpegScan  = []byte("\xff\xda")
	pngMagic  = []byte("\x89PNG\r\n\x1a\n")
	pngHeader = []byte("\x00\x00\x00\x0dIHDR")
)

// Normalise turns a JPEG or PNG file into an upright square JPEG of its centre. Only pixels carry
// over, so no metadata does.
func Normalise(file []byte) ([]byte, error) {
	u, err := inspect(file)
	if err != nil {
		return nil, err
	}
	return u.normalise()
}

// An upload is a file whose header is acceptable.
type upload struct {
	file   []byte
	memory int // that decoding it takes
	decode func(io.Reader) (image.Image, error)
	exif   func([]byte) []byte
}

func inspect(file []byte) (*upload, error) {
	u := &upload{file: file, decode: jpeg.Decode, exif: jpegEXIF}
	decodeConfig, memory := jpeg.DecodeConfig, jpegMemory
	switch {
	case len(file) > MaxBytes:
		return nil, ErrTooLarge
	case bytes.HasPrefix(file, pngMagic):
		decodeConfig, memory, u.decode, u.exif = png.DecodeConfig, pngMemory, png.Decode, pngEXIF
	case !bytes.HasPrefix(file, jpegMagic):
		return nil, ErrType
	case bytes.Count(file, jpegScan) > maxScans+len(file)>>15: // metadata holds the marker by chance
		return nil, errDamaged
	}
	declared, err := decodeConfig(bytes.NewReader(file))
	switch {
	case err != nil:
		return nil, ErrType
	case max(declared.Width, declared.Height) > maxSide || declared.Width*declared.Height > maxPixels:
		return nil, errDimensions
	}
	u.memory = memory(file, declared)
	if u.memory > maxDecoded {
		return nil, errEncoding
	}
	return u, nil
}

func (u *upload) decoded() (image.Image, error) {
	source, err := u.decode(bytes.NewReader(u.file))
	if err != nil || source.Bounds().Empty() {
		return nil, errDamaged
	}
	return source, nil
}

func (u *upload) normalise() ([]byte, error) {
	source, err := u.decoded()
	if err != nil {
		return nil, err
	}
	// The centre square is the same in every orientation, so turning it can wait until it is small.
	square := upright(shrink(source), orientation(u.exif(u.file)))
	opaque := imaging.Overlay(imaging.New(Side, Side, color.White), square, image.Point{}, 1)
	var out bytes.Buffer
	if err := jpeg.Encode(&out, opaque, &jpeg.Options{Quality: 88}); err != nil {
		return nil, fmt.Errorf("encode the picture: %w", err)
	}
	return out.Bytes(), nil
}

func shrink(source image.Image) image.Image {
	size := source.Bounds().Size()
	side := min(size.X, size.Y)
	corner := source.Bounds().Min.Add(image.Pt((size.X-side)/2, (size.Y-side)/2))
	// Every image that the two decoders return has this method, and it copies nothing.
	source = source.(interface {
		SubImage(image.Rectangle) image.Image
	}).SubImage(image.Rectangle{Min: corner, Max: corner.Add(image.Pt(side, side))})
	if side > 3*Side { // a cheap filter for most of the way
		source = imaging.Resize(source, 2*Side, 2*Side, imaging.Box)
	}
	return imaging.Resize(source, Side, Side, imaging.CatmullRom)
}

var turns = map[uint16]func(image.Image) *image.NRGBA{
	2: imaging.FlipH,
	3: imaging.Rotate180,
	4: imaging.FlipV,
	5: imaging.Transpose,
	6: imaging.Rotate270,
	7: imaging.Transverse,
	8: imaging.Rotate90,
}

func upright(picture image.Image, orientation uint16) image.Image {
	if turn := turns[orientation]; turn != nil {
		return turn(picture)
	}
	return picture
}
