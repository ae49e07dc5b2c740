package mobile_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/property"
)

var (
	red    = color.RGBA{255, 0, 0, 255}
	green  = color.RGBA{0, 255, 0, 255}
	blue   = color.RGBA{0, 0, 255, 255}
	yellow = color.RGBA{255, 255, 0, 255}
)

func encodeJPEG(t testing.TB, picture image.Image) []byte {
	var file bytes.Buffer
	require.NoError(t, jpeg.Encode(&file, picture, nil))
	return file.Bytes()
}

func encodePNG(t testing.TB, picture image.Image) []byte {
	var file bytes.Buffer
	require.NoError(t, png.Encode(&file, picture))
	return file.Bytes()
}

func flatJPEG(t testing.TB) []byte { return encodeJPEG(t, image.NewGray(image.Rect(0, 0, 40, 30))) }

// quarters is red and green above blue and yellow.
func quarters() image.Image {
	picture := image.NewRGBA(image.Rect(0, 0, 96, 64))
	for i, paint := range []color.RGBA{red, green, blue, yellow} {
		draw.Draw(picture, image.Rect(0, 0, 48, 32).Add(image.Pt(i%2*48, i/2*32)), image.NewUniform(paint),
			image.Point{}, draw.Src)
	}
	return picture
}

func segment(marker byte, content ...byte) []byte {
	return slices.Concat(binary.BigEndian.AppendUint16([]byte{0xff, marker}, uint16(len(content)+2)), content)
}

func chunk(name string, content []byte) []byte {
	named := append([]byte(name), content...)
	return binary.BigEndian.AppendUint32(append(binary.BigEndian.AppendUint32(nil, uint32(len(content))), named...),
		crc32.ChecksumIEEE(named))
}

const metadata = "taken at home"

func exif(orientation byte) []byte {
	if orientation%2 == 0 {
		return append([]byte{
			'I', 'I', 42, 0, 8, 0, 0, 0, 1, 0, 0x12, 1, 3, 0, 1, 0, 0, 0, orientation, 0, 0, 0, 0, 0, 0, 0,
		}, metadata...)
	}
	return append([]byte{
		'M', 'M', 0, 42, 0, 0, 0, 8, 0, 1, 1, 0x12, 0, 3, 0, 0, 0, 1, 0, orientation, 0, 0, 0, 0, 0, 0,
	}, metadata...)
}

func oriented(file []byte, orientation byte) []byte {
	if file[0] == 0xff {
		return slices.Concat(file[:2], segment(0xe1, append([]byte("Exif\x00\x00"), exif(orientation)...)...), file[2:])
	}
	const afterHeader = 33
	return slices.Concat(file[:afterHeader], chunk("eXIf", exif(orientation)), file[afterHeader:])
}

// handmadeJPEG writes what Go's encoder cannot: one flat block for each component, at full or no intensity.
func handmadeJPEG(progressive bool, full ...bool) []byte {
	n := byte(len(full))
	frame, scan, bits := []byte{8, 0, 8, 0, 8, n}, []byte{n}, ""
	for i, isFull := range full {
		frame, scan = append(frame, byte(i+1), 0x11, 0), append(scan, byte(i+1), 0)
		bits += map[bool]string{true: "01111111", false: "00000000"}[isFull] // the one code, then +127 or -127
		if !progressive {
			bits += "0" // the end of the block
		}
	}
	marker, last := byte(0xc0), byte(63)
	if progressive {
		marker, last = 0xc2, 0
	}
	data := make([]byte, (len(bits)+7)/8)
	for i, bit := range bits {
		data[i/8] |= byte(bit-'0') << (7 - i%8)
	}
	table := func(class, symbol byte) []byte {
		return segment(0xc4, slices.Concat([]byte{class, 1}, make([]byte, 15), []byte{symbol})...)
	}
	return slices.Concat([]byte{0xff, 0xd8}, segment(0xee, append([]byte("Adobe"), 0, 100, 0, 0, 0, 0, 0)...),
		segment(0xdb, append([]byte{0}, bytes.Repeat([]byte{8}, 64)...)...), segment(marker, frame...), table(0, 7),
		table(0x10, 0),
		segment(0xda, append(scan, 0, last, 0)...), data, []byte{0xff, 0xd9})
}

// corners uploads a file, and returns the colours near the corners of what is then served, rounded to full or none.
func corners(t *testing.T, c *kithtest.Customer, file []byte) (found [4]color.RGBA) {
	t.Helper()
	served := c.As("").Get(c.UploadPicture(file).Is(200).Text("data.profile_picture_url")).Is(200)
	assert.Equal(t, "image/jpeg", served.Header.Get("Content-Type"))
	assert.NotContains(t, served.Body, metadata)
	assert.NotContains(t, served.Body, "Exif")
	decoded, err := jpeg.Decode(strings.NewReader(served.Body))
	require.NoError(t, err)
	require.Equal(t, image.Rect(0, 0, 512, 512), decoded.Bounds())
	for i := range found {
		r, g, b, _ := decoded.At(50+i%2*400, 50+i/2*400).RGBA()
		found[i] = color.RGBA{uint8(r>>15) * 255, uint8(g>>15) * 255, uint8(b>>15) * 255, 255}
	}
	return found
}

func TestPicturesAreUprightInEveryOrientation(t *testing.T) {
	jane := kithtest.NewOrg(t).SignUp()
	// From EXIF's own table of where the stored first row and first column belong.
	for orientation, want := range map[byte][4]color.RGBA{
		1: {red, green, blue, yellow},
		2: {green, red, yellow, blue},
		3: {yellow, blue, green, red},
		4: {blue, yellow, red, green},
		5: {red, blue, green, yellow},
		6: {blue, red, yellow, green},
		7: {yellow, green, blue, red},
		8: {green, yellow, red, blue},
	} {
		assert.Equal(t, want, corners(t, jane, oriented(encodeJPEG(t, quarters()), orientation)), "orientation %d",
			orientation)
	}
	assert.Equal(t, [4]color.RGBA{blue, red, yellow, green}, corners(t, jane, oriented(encodePNG(t, quarters()), 6)))
}

func TestEveryKindOfJPEGAndPNGWorks(t *testing.T) {
	jane := kithtest.NewOrg(t).SignUp()
	white, black := color.RGBA{255, 255, 255, 255}, color.RGBA{A: 255}
	for name, c := range map[string]struct {
		file []byte
		want color.RGBA
	}{
		"progressive": {handmadeJPEG(true, false, false, true), blue},
		"CMYK":        {handmadeJPEG(false, true, false, false, true), red}, // Adobe stores inks inverted
		"greyscale":   {flatJPEG(t), black},
		"transparent": {encodePNG(t, image.NewNRGBA(image.Rect(0, 0, 1, 900))), white},
		"palette":     {encodePNG(t, image.NewPaletted(image.Rect(0, 0, 1700, 1600), color.Palette{green})), green},
		"16-bit":      {encodePNG(t, image.NewGray16(image.Rect(0, 0, 9, 9))), black},
	} {
		assert.Equal(t, c.want, corners(t, jane, c.file)[0], name)
	}
}

func TestFilesThatAreNoPicturesAreRefused(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	for _, file := range []string{"%PDF-1.7", "GIF89a", "<svg/>", ""} {
		jane.UploadPicture([]byte(file)).Is(400).Has(JSON{
			"success": false, "error": "Invalid file type. Only JPEG and PNG are supported.",
		})
	}
	padded := func(size int) []byte { return append(flatJPEG(t), make([]byte, size-len(flatJPEG(t)))...) }
	for _, size := range []int{5<<20 + 1, 12 << 20} {
		jane.UploadPicture(padded(size)).Is(413).Has(JSON{"error": "File too large. Maximum size is 5MB."})
	}
	small := encodePNG(t, quarters())
	header := slices.Concat(binary.BigEndian.AppendUint64(nil, 19_000<<32|19_000), small[24:29])
	jane.UploadPicture(slices.Concat(small[:8], chunk("IHDR", header), small[33:])).Is(400).Says("megapixels")
	jane.UploadPicture(small[:len(small)-30]).Is(400).Says("damaged")
	jane.Post(profile+"/picture", JSON{}).Is(400).Says("multipart/form-data")
	assert.Empty(t, org.Kith.Objects(t, "pictures/"+org.OrgID))

	jane.UploadPicture(padded(5 << 20)).Is(200)
}

func TestDamagedPicturesAreRefusedOrRead(t *testing.T) {
	t.Parallel()
	files := [][]byte{oriented(encodeJPEG(t, quarters()), 6), oriented(encodePNG(t, quarters()), 5)}
	property.Check(t, func(t *rapid.T) {
		file := slices.Clone(rapid.SampledFrom(files).Draw(t, "file"))
		file[rapid.IntRange(0, 70).Draw(t, "position")] = rapid.Byte().Draw(t, "value")
		if _, err := picture.Normalise(file); err != nil {
			assert.True(t, fault.Has(err, fault.Invalid), err)
		}
	})
}

func TestAPictureIsReplacedAndRemoved(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, folder := org.SignUp(), "pictures/"+org.OrgID
	first := jane.UploadPicture(flatJPEG(t)).Is(200).Has(JSON{"message": "Profile picture updated successfully"}).
		Text("data.profile_picture_url")
	old := org.Kith.Objects(t, folder)
	jane.UploadPicture(flatJPEG(t)).Is(200)
	require.Len(t, org.Kith.Objects(t, folder), 1)
	assert.NotEqual(t, old, org.Kith.Objects(t, folder))
	org.Kith.AwaitWorkflow(t, "RemovePicture-"+path.Base(old[0]))
	jane.As("").Get(first).Is(404)
	jane.As("").Get(org.Get("/api/v1/customers/" + jane.ID + "/pictures").Text("data.0.attributes.url")).Is(200)

	second := jane.Get(profile).Text("data.profile_picture_url")
	jane.Delete(profile+"/picture", nil).Is(200).Has(JSON{"message": "Profile picture removed successfully"})
	assert.Empty(t, org.Kith.Objects(t, folder))
	jane.Get(profile).Has(JSON{"data.profile_picture_url": nil})
	jane.As("").Get(second).Is(404)
}

func TestAPictureLinkIsSignedForAnHour(t *testing.T) {
	t.Parallel()
	const cdn = "https://cdn.example.org"
	org := kithtest.Start(t, "KITH_PICTURE_BASE_URL="+cdn+"/").NewOrg(t)
	jane := org.SignUp()
	link, throughCDN := strings.CutPrefix(jane.UploadPicture(flatJPEG(t)).Is(200).Text("data.profile_picture_url"), cdn)
	require.True(t, throughCDN)
	origin := jane.As("")
	origin.Get(link + "0").Is(403)
	origin.Get(strings.Replace(link, "/pictures/", "/pictures/AAAA", 1)).Is(404)
	org.Kith.Clock.Advance(55 * time.Minute)
	assert.Regexp(t, `^public, max-age=\d{1,3}$`, origin.Get(link).Is(200).Header.Get("Cache-Control"))
	org.Kith.Clock.Advance(5 * time.Minute)
	origin.Get(link).Is(403)
}

func TestAMergeKeepsOnePictureWhichGoesWithItsNewOwner(t *testing.T) {
	org := kithtest.NewOrg(t)
	target, first, second := org.SignUp(), org.SignUp(), org.SignUp()
	first.UploadPicture(flatJPEG(t)).Is(200)
	second.UploadPicture(flatJPEG(t)).Is(200)
	remaining := func(n int) {
		kithtest.Eventually(t, "the objects' removal", func() bool {
			return len(org.Kith.Objects(t, "pictures/"+org.OrgID)) == n
		})
	}
	table := picture.Data.Tables[0]
	org.Tx(func(tx *postgres.Tx) error {
		return fault.First(table.Merge(tx, table, first.UUID(), target.UUID()),
			table.Merge(tx, table, second.UUID(), target.UUID()))
	})
	remaining(1)
	assert.Len(t, org.Kith.Objects(t, "pictures/"+org.OrgID+"/"+first.ID), 1)
	target.As("").Get(target.Get(profile).Text("data.profile_picture_url")).Is(200)
	org.Erase(target.ID)
	remaining(0)
}
