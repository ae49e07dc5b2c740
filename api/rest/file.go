package rest

import "mime"

// File is the output of a route that returns a file which it has in memory.
type File struct {
	ContentType string `header:"Content-Type"`
	Disposition string `header:"Content-Disposition"`
	Body        []byte
}

// Attachment returns a file to be saved under a name.
func Attachment(name, contentType string, content []byte) *File {
	return &File{ContentType: contentType, Disposition: mime.FormatMediaType("attachment", map[string]string{"filename": name}), Body: content}
}
