// Package mobile serves the mobile API under /api/mobile/v1.
package mobile

import (
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/fault"
)

const prefix = "/api/mobile/v1"

type handlers struct{ *app.App }

// Register adds the routes.
func Register(router *rest.Router) {
	s := router.Surface(rest.Dialect{
		Name: "mobile", Description: "The customer's app", Prefixes: []string{"/api/mobile"}, ErrorBody: errorBody,
	})
	h := handlers{router.App}
	h.profileRoutes(s)
	h.pictureRoutes(s)
	deviceRoutes(s)
	h.sessionRoutes(s)
	settingsRoutes(s)
	h.supportRoutes(s)
	h.contactRoutes(s)
	h.exportRoutes(s)
	h.erasureRoutes(s)
}

type envelope[T any] struct {
	Success bool   `json:"success"`
	Message string `json:"message,omitempty"`
	Data    T      `json:"data"`
}

func respond[T any](message string, data T) *rest.Response[envelope[T]] {
	return rest.Respond(envelope[T]{Success: true, Message: message, Data: data})
}

// done is the answer that has no data.
type done struct {
	Success bool   `json:"success"`
	Message string `json:"message"`
}

func confirm(message string, err error) (*rest.Response[done], error) {
	return rest.Respond(done{Success: true, Message: message}), err
}

type failure struct {
	Success bool       `json:"success"`
	Error   string     `json:"error"`
	Message string     `json:"message" doc:"The same as error"`
	Code    fault.Kind `json:"code"`
	Field   string     `json:"field,omitempty"`
	Data    any        `json:"data,omitempty"`
}

func errorBody(_ int, refusal *fault.Error) any {
	return failure{
		Error:   refusal.Message,
		Message: refusal.Message,
		Code:    refusal.Kind,
		Field:   rest.FieldName(refusal),
		Data:    refusal.Details,
	}
}
