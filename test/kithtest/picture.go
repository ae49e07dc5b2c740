package kithtest

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/png"
	"mime/multipart"
	"slices"
)

// UploadPicture sends a file as the customer's picture, under a name that says JPEG whatever it is.
func (c *Customer) UploadPicture(file []byte) *Response {
	c.T.Helper()
	return c.Upload("/api/mobile/v1/profile/picture", file)
}

// Upload posts a file as the field picture of a form.
func (c Client) Upload(path string, file []byte) *Response {
	c.T.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	must(must(form.CreateFormFile("picture", "me.jpg")).Write(file))
	_ = form.Close() // it writes to memory
	return c.With("Content-Type", form.FormDataContentType()).Post(path, body.Bytes())
}

// Drawing returns a PNG of blue diagonal stripes on a transparent ground.
func Drawing(width, height int) []byte {
	drawing := image.NewPaletted(image.Rect(0, 0, width, height), color.Palette{
		color.Transparent, color.NRGBA{R: 30, G: 70, B: 140, A: 255},
	})
	for i := range drawing.Pix {
		drawing.Pix[i] = byte((i%width + i/width) * 4 / height % 2)
	}
	var file bytes.Buffer
	_ = png.Encode(&file, drawing) // it writes to memory
	return file.Bytes()
}

// BlankPNG returns a transparent image with 8 or 16 bits to a channel: a small file, however large the image.
func BlankPNG(size image.Point, depth int, interlaced bool) []byte {
	// A pass is its first pixel, and the distances between its pixels.
	passes, method := [][2]image.Point{{{0, 0}, {1, 1}}}, byte(0)
	if interlaced {
		method, passes = 1, [][2]image.Point{
			{{0, 0}, {8, 8}}, {{4, 0}, {8, 8}}, {{0, 4}, {4, 8}}, {{2, 0}, {4, 4}},
			{{0, 2}, {2, 4}}, {{1, 0}, {2, 2}}, {{0, 1}, {1, 2}},
		}
	}
	var pixels bytes.Buffer
	packed := must(zlib.NewWriterLevel(&pixels, zlib.BestSpeed))
	for _, pass := range passes {
		first, step := pass[0], pass[1]
		row := make([]byte, 1+(size.X-first.X+step.X-1)/step.X*depth/2)
		for y := first.Y; y < size.Y; y += step.Y {
			must(packed.Write(row))
		}
	}
	_ = packed.Close() // it writes to memory
	number := func(n uint32) []byte { return binary.BigEndian.AppendUint32(nil, n) }
	chunk := func(name string, content []byte) []byte {
		named := append([]byte(name), content...)
		return slices.Concat(number(uint32(len(content))), named, number(crc32.ChecksumIEEE(named)))
	}
	const withAlpha = 6
	header := slices.Concat(number(uint32(size.X)), number(uint32(size.Y)), []byte{
		byte(depth), withAlpha, 0, 0, method,
	})
	return slices.Concat([]byte("\x89PNG\r\n\x1a\n"), chunk("IHDR", header), chunk("IDAT", pixels.Bytes()),
		chunk("IEND", nil))
}
