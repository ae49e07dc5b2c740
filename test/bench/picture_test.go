package bench_test

import (
	"bytes"
	"image"
	"image/jpeg"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/test/kithtest"
)

// photo returns a 12-megapixel JPEG as a phone takes it, grainy enough to weigh just under the limit.
func photo(b *testing.B) []byte {
	grainy := image.NewYCbCr(image.Rect(0, 0, 4032, 3024), image.YCbCrSubsampleRatio420)
	random := rand.New(rand.NewPCG(1, 1))
	for _, plane := range [][]uint8{grainy.Y, grainy.Cb, grainy.Cr} {
		for i := range plane {
			plane[i] = uint8(100 + random.IntN(24))
		}
	}
	var file bytes.Buffer
	for quality := 93; file.Len() == 0 || file.Len() > picture.MaxBytes; quality-- {
		file.Reset()
		require.NoError(b, jpeg.Encode(&file, grainy, &jpeg.Options{Quality: quality}))
	}
	return file.Bytes()
}

// BenchmarkPicture times the upload of a profile picture.
func BenchmarkPicture(b *testing.B) {
	k := kithtest.Install(b)
	k.Spawn(b, "api")
	k.Spawn(b, "worker")
	jane, file := k.NewOrg(b).SignUp(), photo(b)
	sample(b, 20, func(int) { jane.UploadPicture(file).Is(200) })
	b.ReportMetric(float64(len(file))/(1<<20), "file-MB")
}
