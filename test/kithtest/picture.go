package kithtest

import (
	"bytes"
	"mime/multipart"
)

// UploadPicture sends a file as the customer's picture, under a name that says JPEG whatever it is.
func (c *Customer) UploadPicture(file []byte) *Response {
	c.T.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	must(must(form.CreateFormFile("picture", "me.jpg")).Write(file))
	_ = form.Close() // it writes to memory
	return c.With("Content-Type", form.FormDataContentType()).Post("/api/mobile/v1/profile/picture", body.Bytes())
}
