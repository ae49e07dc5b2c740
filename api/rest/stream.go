package rest

import (
	"context"
	"io"
	"mime"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humagin"

	"github.com/kith-crm/kith/internal/base/fault"
)

// uploadTimeout allows 500 MB over a slow line.
const uploadTimeout = time.Hour

// Stream is the part of an input that takes a file without holding it in memory. Its route sets Streams.
type Stream struct{ request *http.Request }

// Resolve implements huma.Resolver.
func (s *Stream) Resolve(ctx huma.Context) []error {
	s.request = humagin.Unwrap(ctx).Request
	_ = ctx.SetReadDeadline(time.Now().Add(uploadTimeout)) //nolint:forbidigo // sockets keep the system's time
	return nil
}

// File returns the body, or the first file in it if it is a multipart form.
func (s *Stream) File() (io.Reader, error) {
	form, err := s.request.MultipartReader()
	if err != nil {
		return s.request.Body, nil //nolint:nilerr // it is not a form
	}
	for {
		part, err := form.NextPart()
		if err != nil {
			return nil, fault.New(fault.Malformed, "The form has no file")
		}
		if part.FileName() != "" {
			return part, nil
		}
	}
}

var streamBody = &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{
	"application/octet-stream": {Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}},
}}

// Attachment answers with a download that write produces. If that fails halfway the connection is cut,
// so that half a file never passes for a whole one.
func (r *Router) Attachment(
	ctx context.Context, name, contentType string, write func(io.Writer) error,
) *huma.StreamResponse {
	return &huma.StreamResponse{Body: func(response huma.Context) {
		response.SetHeader("Content-Type", contentType)
		response.SetHeader("Content-Disposition",
			mime.FormatMediaType("attachment", map[string]string{"filename": name}))
		response.SetHeader("Content-Security-Policy", "sandbox; default-src 'none'")
		if err := write(response.BodyWriter()); err != nil {
			_, _ = r.Judge(ctx, err) // for the log
			panic(http.ErrAbortHandler)
		}
	}}
}
