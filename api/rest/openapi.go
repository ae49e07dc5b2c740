package rest

import (
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/kith-crm/kith/internal/base/fault"
)

// RolesExtension lists, on each operation, the roles that may call it.
const RolesExtension = "x-roles"

// bodyTimeout is how long a caller may take to send a body.
const bodyTimeout = 2 * time.Minute

func (s Surface) operation(route Route) huma.Operation {
	op := huma.Operation{
		OperationID: route.ID, Method: route.Method, Path: route.Path, Summary: route.Summary,
		Tags: []string{s.dialect.Name}, DefaultStatus: route.Status, Parameters: slices.Clone(route.Parameters),
		// Huma refuses a body that is as long as its limit.
		MaxBodyBytes: route.MaxBody + 1, BodyReadTimeout: bodyTimeout,
		Metadata:    map[string]any{dialectKey: s.dialect},
		Middlewares: huma.Middlewares{s.guard(route)},
		Security:    []map[string][]string{{}},
	}
	if len(route.Roles) > 0 {
		op.Security = []map[string][]string{{"bearer": {}}}
		op.Extensions = map[string]any{RolesExtension: route.Roles}
	}
	if route.Open == InOrganisation || len(route.Roles) > 0 && s.dialect.NamesOrganisation {
		param := &huma.Param{
			Name:        "o",
			In:          "query",
			Required:    route.Open == InOrganisation,
			Description: "The organisation's ID",
			Schema:      &huma.Schema{Type: huma.TypeString, Format: "uuid"},
		}
		if s.dialect.OrganisationHeader != "" {
			param.Name, param.In = s.dialect.OrganisationHeader, "header"
		}
		op.Parameters = append(op.Parameters, param)
	}
	return op
}

// document replaces Huma's error model with the dialect's, and adds the further statuses of success.
func (s Surface) document(route Route) {
	item := s.OpenAPI().Paths[route.Path]
	op := map[string]*huma.Operation{
		http.MethodGet:    item.Get,
		http.MethodPost:   item.Post,
		http.MethodPut:    item.Put,
		http.MethodPatch:  item.Patch,
		http.MethodDelete: item.Delete,
	}[route.Method]
	if route.Streams {
		op.RequestBody = streamBody
	}
	schemas, success := s.OpenAPI().Components.Schemas, op.Responses[strconv.Itoa(op.DefaultStatus)]
	if route.Downloads {
		text := &huma.Header{Schema: &huma.Schema{Type: huma.TypeString}}
		success.Headers = map[string]*huma.Header{"Content-Type": text, "Content-Disposition": text}
		success.Content = map[string]*huma.MediaType{
			"application/json": {Schema: schemas.Schema(reflect.TypeFor[[]byte](), true, "")},
		}
	}
	if route.Answer != nil {
		for _, content := range success.Content {
			content.Schema = schemas.Schema(route.Answer, true, "")
		}
	}
	for _, status := range route.Also {
		also := *success
		also.Description = http.StatusText(status)
		op.Responses[strconv.Itoa(status)] = &also
	}
	body := reflect.TypeOf(s.dialect.ErrorBody(http.StatusBadRequest, &fault.Error{}))
	content := map[string]*huma.MediaType{s.dialect.contentType(): {
		Schema:  schemas.Schema(body, true, ""),
		Example: s.dialect.ErrorBody(http.StatusNotFound, fault.New(fault.NotFound, "Customer not found")),
	}}
	delete(op.Responses, "default")
	op.Responses["4XX"] = &huma.Response{
		Description: "The request was refused. A 429 has a Retry-After header.", Content: content,
	}
	op.Responses["5XX"] = &huma.Response{Description: "The request failed. A 503 is worth repeating.", Content: content}
}
