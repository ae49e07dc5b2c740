package customfield

import "github.com/danielgtaylor/huma/v2"

// Schema describes an option in OpenAPI.
func (Option) Schema(huma.Registry) *huma.Schema {
	text := &huma.Schema{Type: huma.TypeString}
	object := &huma.Schema{Type: huma.TypeObject, Properties: map[string]*huma.Schema{"key": text, "label": text}}
	object.PrecomputeMessages()
	return &huma.Schema{OneOf: []*huma.Schema{object, text}}
}
