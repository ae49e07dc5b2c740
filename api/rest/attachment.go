package rest

import "mime"

// Download is the output of a route that returns a file which it has in memory.
type Download struct {
	ContentType string `header:"Content-Type"`
	Disposition string `header:"Content-Disposition"`
	Body        []byte
}

// Attachment returns a file to be saved under a name.
func Attachment(name, contentType string, content []byte) *Download {
	return &Download{
		ContentType: contentType,
		Disposition: mime.FormatMediaType("attachment", map[string]string{"filename": name}),
		Body:        content,
	}
}
