package ui

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/fault"
)

const (
	formPatience   = 30 * time.Second
	uploadPatience = time.Hour
	maxParts       = 200
)

var errUnreadable = fault.New(fault.Malformed, "The form cannot be read, or is larger than %d bytes", rest.MaxBody)

// readForm reads a form up to its file, which is left as a stream: a temporary file is out of an erasure's reach.
func (c *Context) readForm() error {
	c.allowReading(formPatience)
	values, err := c.readValues()
	if err != nil {
		return errUnreadable
	}
	for _, texts := range values {
		for i, value := range texts {
			if !utf8.ValidString(value) || strings.ContainsRune(value, 0) {
				return errUnreadable
			}
			texts[i] = strings.ReplaceAll(value, "\r\n", "\n")
		}
	}
	c.Form, c.request = values, c.Gin.Request.URL.Path+"?"+values.Encode()
	if err := c.checkCSRF(); err != nil {
		return err
	}
	c.allowReading(uploadPatience)
	return nil
}

func (c *Context) allowReading(d time.Duration) {
	deadline := time.Now().Add(d) //nolint:forbidigo // sockets keep the system's time
	_ = http.NewResponseController(c.Gin.Writer).SetReadDeadline(deadline)
}

func (c *Context) readValues() (url.Values, error) {
	request := c.Gin.Request
	parts, err := request.MultipartReader()
	if err != nil { // it is another kind of form
		request.Body = http.MaxBytesReader(c.Gin.Writer, request.Body, rest.MaxBody)
		err := request.ParseForm()
		return request.PostForm, err
	}
	values, room := url.Values{}, int64(rest.MaxBody)
	for range maxParts {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			return values, nil
		}
		if err != nil {
			return nil, err
		}
		if part.FileName() != "" {
			c.file = part
			return values, nil
		}
		value, err := io.ReadAll(io.LimitReader(part, room+1))
		room -= int64(len(value))
		if err != nil || room < 0 {
			return nil, errUnreadable
		}
		values.Add(part.FormName(), string(value))
	}
	return nil, errUnreadable
}

// File returns the form's file, which must be its last field. The caller limits how much it reads.
func (c *Context) File() (content io.Reader, name string, err error) {
	if c.file == nil {
		return nil, "", fault.Field("file", "%s", c.T("Choose a file."))
	}
	return c.file, c.file.FileName(), nil
}

// Upload is File for one that fits into memory. It returns tooLarge for more than limit bytes.
func (c *Context) Upload(limit int64, tooLarge error) (content []byte, name string, err error) {
	file, name, err := c.File()
	if err != nil {
		return nil, "", err
	}
	content, err = io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return nil, "", fault.New(fault.Malformed, "The upload was broken off")
	}
	if int64(len(content)) > limit {
		return nil, "", tooLarge
	}
	return content, name, nil
}
