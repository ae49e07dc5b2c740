package picture

import (
	"bytes"
	"context"
	"encoding/binary"
	"image"
	"image/color"
	"runtime"
	"runtime/debug"
	"time"

	"github.com/kith-crm/kith/internal/base/turn"
)

// maxDecoded is the memory for decoding, for one image and for all at a time. It fits the most pixels at four bytes.
const maxDecoded = 4 * maxPixels

var decoding = &turn.Queue{Size: maxDecoded, MaxWaiting: 24}

// inTurn inspects a file, and works on it once there is memory for that.
func inTurn[T any](ctx context.Context, file []byte, work func(*upload) (T, error)) (none T, err error) {
	u, err := inspect(file)
	if err != nil {
		return none, err
	}
	// A small image counts for more than it takes, so that decoding leaves half of the cores alone.
	least := maxDecoded / max(1, runtime.GOMAXPROCS(0)/2)
	giveBack, err := decoding.Take(ctx, max(u.memory, least), time.Minute)
	if err != nil {
		return none, err
	}
	defer giveBack()
	if u.memory > maxDecoded/4 {
		defer debug.FreeOSMemory() // or the next image would be decoded beside this one's remains
	}
	return work(u)
}

// pngMemory returns the most that decoding a PNG with a valid header allocates.
func pngMemory(file []byte, declared image.Config) int {
	const depthAt, interlaceAt = 24, 28
	if !bytes.HasPrefix(file[len(pngMagic):], pngHeader) { // the decoder lets other chunks come first
		return declared.Width * declared.Height * 16
	}
	perPixel := 4 // also for grey, which may turn out to be transparent
	if _, paletted := declared.ColorModel.(color.Palette); paletted {
		perPixel = 1
	}
	if file[depthAt] == 16 {
		perPixel *= 2
	}
	if file[interlaceAt] != 0 { // each pass is an image of its own
		perPixel *= 2
	}
	return declared.Width * declared.Height * perPixel
}

// jpegMemory returns about the most that decoding a JPEG with a valid header allocates.
func jpegMemory(file []byte, declared image.Config) int {
	pixels := declared.Width * declared.Height
	progressive, sampling := jpegFrame(file)
	samples := pixels * len(sampling)
	if len(sampling) == 3 && sampling[1] == 1 && sampling[2] == 1 { // colour is stored more coarsely than brightness
		samples = pixels + 2*pixels/max(1, sampling[0])
	}
	memory := samples
	if progressive { // every coefficient is kept until the last scan
		memory += 4 * samples
	}
	if declared.ColorModel == color.RGBAModel || declared.ColorModel == color.CMYKModel { // these are converted
		memory += 4 * pixels
	}
	return memory
}

// jpegFrame reads what image.Config leaves out: whether the file is progressive, and how many blocks of each
// component make a unit. It finds the frame as the decoder does, and assumes the worst if it cannot.
func jpegFrame(file []byte) (progressive bool, sampling []int) {
	const baselineFrame, progressiveFrame, componentsAt = 0xc0, 0xc2, 8
	for rest := file[2:]; ; {
		_, rest, _ = bytes.Cut(rest, []byte{0xff})
		if len(rest) < 3 {
			return true, []int{1, 1, 1, 1}
		}
		marker := rest[0]
		if marker == 0 || marker == 0xff || marker >= 0xd0 && marker <= 0xd7 { // padding, or without a length
			continue
		}
		segment := rest[1:min(len(rest), 1+int(binary.BigEndian.Uint16(rest[1:])))]
		if marker >= baselineFrame && marker <= progressiveFrame {
			for i := componentsAt + 1; i < len(segment); i += 3 {
				sampling = append(sampling, int(segment[i]>>4)*int(segment[i]&0xf))
			}
			return marker == progressiveFrame, sampling
		}
		rest = rest[1+len(segment):]
	}
}
