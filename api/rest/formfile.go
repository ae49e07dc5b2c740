package rest

import (
	"context"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/kith-crm/kith/internal/base/fault"
)

// File describes the one file of a multipart form.
type File struct {
	Field   string
	MaxSize int64
	// TooLarge is the refusal for a file beyond MaxSize.
	TooLarge *fault.Error
}

// formInput leaves the body to the handler. Huma's own reading would spill it into temporary files,
// which no erasure reaches.
type formInput struct{ request huma.Context }

// Resolve implements huma.Resolver.
func (f *formInput) Resolve(ctx huma.Context) []error {
	f.request = ctx
	return nil
}

// HandleFile adds a route that takes one small file in a multipart form, and holds it in memory.
func HandleFile[O any](s Surface, route Route, file File, handler func(context.Context, []byte) (*O, error)) {
	// A client that is still sending does not read its refusal.
	// So a file that is somewhat too large is read to its end.
	route.MaxBody, route.tooLarge = 8*file.MaxSize, file.TooLarge
	Handle(s, route, func(ctx context.Context, in *formInput) (*O, error) {
		content, err := file.read(in.request)
		if err != nil {
			return nil, err
		}
		return handler(ctx, content)
	})
	s.OpenAPI().Paths[route.Path].Post.RequestBody = &huma.RequestBody{Required: true,
		Content: map[string]*huma.MediaType{
			"multipart/form-data": {Schema: &huma.Schema{
				Type: huma.TypeObject, Required: []string{file.Field},
				Properties: map[string]*huma.Schema{file.Field: {Type: huma.TypeString, Format: "binary"}},
			}},
		}}
}

func (f File) read(request huma.Context) ([]byte, error) {
	_ = request.SetReadDeadline(time.Now().Add(bodyTimeout)) //nolint:forbidigo // sockets keep the system's time
	defer func() { _, _ = io.Copy(io.Discard, request.BodyReader()) }()
	_, parameters, _ := mime.ParseMediaType(request.Header("Content-Type"))
	content, err := f.readField(multipart.NewReader(request.BodyReader(), parameters["boundary"]))
	if _, cutOff := errors.AsType[*http.MaxBytesError](err); cutOff || int64(len(content)) > f.MaxSize {
		return nil, f.TooLarge
	}
	if err != nil {
		return nil, fault.New(fault.Malformed, "Send the file as multipart/form-data, in the field %s", f.Field).
			On(f.Field)
	}
	return content, nil
}

// readField returns the content of the form's field, up to one byte more than MaxSize.
func (f File) readField(form *multipart.Reader) ([]byte, error) {
	for {
		part, err := form.NextPart()
		if err != nil {
			return nil, err
		}
		if part.FormName() == f.Field {
			return io.ReadAll(io.LimitReader(part, f.MaxSize+1))
		}
	}
}
