package rest

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"math"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/internal/base/fault"
)

// Dialect is one API's conventions.
type Dialect struct {
	Name, Description string
	// Prefixes are the paths whose errors take this dialect's shape when no route matches.
	Prefixes []string
	// ContentType is that of errors; application/json by default.
	ContentType string
	// InvalidStatus is the status for a value that breaks a rule; 400 by default.
	InvalidStatus int
	ErrorBody     func(status int, refusal *fault.Error) any
	// NamesOrganisation means that callers say which organisation they mean, with ?o= or OrganisationHeader.
	NamesOrganisation  bool
	OrganisationHeader string
}

func (d *Dialect) contentType() string { return cmp.Or(d.ContentType, "application/json") }

// Problem is the error body of the customer API, and of routes that no specification describes.
type Problem struct {
	Detail  string     `json:"detail"`
	Code    fault.Kind `json:"code"`
	Field   string     `json:"field,omitempty"`
	Details any        `json:"details,omitempty"`
}

// ProblemBody is the ErrorBody that gives a Problem.
func ProblemBody(_ int, refusal *fault.Error) any {
	return Problem{Detail: refusal.Message, Code: refusal.Kind, Field: FieldName(refusal), Details: refusal.Details}
}

// FieldName returns the name of the input at fault. A refusal's field is a name, ?name for a query
// parameter, or a JSON pointer into the body.
func FieldName(refusal *fault.Error) string {
	return strings.ReplaceAll(strings.TrimLeft(refusal.Field, "?/"), "/", ".")
}

var statuses = map[fault.Kind]int{
	fault.Malformed:       http.StatusBadRequest,
	fault.Invalid:         http.StatusBadRequest,
	fault.Blocked:         http.StatusBadRequest,
	fault.Unauthenticated: http.StatusUnauthorized,
	fault.Forbidden:       http.StatusForbidden,
	fault.NotFound:        http.StatusNotFound,
	fault.Conflict:        http.StatusConflict,
	fault.Gone:            http.StatusGone,
	fault.TooLarge:        http.StatusRequestEntityTooLarge,
	fault.RateLimited:     http.StatusTooManyRequests,
	fault.Unavailable:     http.StatusServiceUnavailable,
	fault.Internal:        http.StatusInternalServerError,
}

// statusClientGone is what proxies log for a caller who hung up.
const statusClientGone = 499

// Judge returns an error's HTTP status and what the caller may be told, and logs it if it is ours.
func (r *Router) Judge(ctx context.Context, err error) (int, *fault.Error) {
	refusal := fault.From(err)
	status := statuses[refusal.Kind]
	if status >= http.StatusInternalServerError && ctx.Err() != nil {
		return statusClientGone, refusal
	}
	if status >= http.StatusInternalServerError {
		r.App.Log.ErrorContext(ctx, "request failed", "error", err)
	}
	return status, refusal
}

// failure is a refusal on its way through Huma.
type failure struct {
	dialect *Dialect
	status  int
	refusal *fault.Error
}

func (s Surface) fail(ctx context.Context, err error) *failure {
	status, refusal := s.Judge(ctx, err)
	if refusal.Kind == fault.Invalid {
		status = cmp.Or(s.dialect.InvalidStatus, status)
	}
	return &failure{dialect: s.dialect, status: status, refusal: refusal}
}

func (f *failure) Error() string             { return f.refusal.Error() }
func (f *failure) GetStatus() int            { return f.status }
func (f *failure) ContentType(string) string { return f.dialect.contentType() }

func (f *failure) MarshalJSON() ([]byte, error) {
	return json.Marshal(f.dialect.ErrorBody(f.status, f.refusal))
}

func (f *failure) GetHeaders() http.Header {
	headers := http.Header{}
	if f.refusal.RetryAfter > 0 {
		headers.Set("Retry-After", strconv.Itoa(int(math.Ceil(f.refusal.RetryAfter.Seconds()))))
	}
	if f.status == http.StatusUnauthorized {
		headers.Set("WWW-Authenticate", "Bearer")
	}
	return headers
}

func (r *Router) write(c *gin.Context, f *failure) {
	maps.Copy(c.Writer.Header(), f.GetHeaders())
	c.Header("Content-Type", f.dialect.contentType())
	c.AbortWithStatusJSON(f.status, f)
}

// Refuse answers outside any route, in the dialect that the path belongs to.
func (r *Router) Refuse(c *gin.Context, status int, refusal *fault.Error) {
	dialect, longest := &Dialect{ErrorBody: ProblemBody}, 0
	for _, candidate := range r.dialects {
		for _, prefix := range candidate.Prefixes {
			if len(prefix) > longest && strings.HasPrefix(c.Request.URL.Path, prefix) {
				dialect, longest = candidate, len(prefix)
			}
		}
	}
	r.write(c, &failure{dialect: dialect, status: status, refusal: refusal})
}

// Huma reports what it cannot decode through this variable, and offers no other hook.
func init() { huma.NewErrorWithContext = undecodable }

var missingProperty = regexp.MustCompile(`^expected required property (\S+) to be present$`)

func undecodable(ctx huma.Context, status int, message string, causes ...error) huma.StatusError {
	dialect := ctx.Operation().Metadata[dialectKey].(*Dialect)
	detail, _ := errors.AsType[*huma.ErrorDetail](errors.Join(causes...))
	var refusal *fault.Error
	switch {
	case status == http.StatusRequestEntityTooLarge:
		refusal = tooLarge(ctx.Operation().MaxBodyBytes - 1)
	case status == http.StatusUnsupportedMediaType:
		refusal = fault.New(fault.Malformed, "Content-Type must be application/json")
	case status == http.StatusUnprocessableEntity && detail != nil:
		status, refusal = cmp.Or(dialect.InvalidStatus, http.StatusBadRequest), invalid(detail)
	case detail != nil:
		status, refusal = http.StatusBadRequest, fault.New(fault.Malformed, "The request body cannot be read: %s",
			detail.Message)
	default:
		status, refusal = http.StatusBadRequest, fault.New(fault.Malformed, "The request cannot be read: %s", message)
	}
	return &failure{dialect: dialect, status: status, refusal: refusal}
}

// invalid rewords a schema violation, whose location looks like body.device.platform or query.limit.
func invalid(detail *huma.ErrorDetail) *fault.Error {
	where, name, _ := strings.Cut(detail.Location, ".")
	message := cmp.Or(name, where) + ": " + detail.Message
	if missing := missingProperty.FindStringSubmatch(detail.Message); missing != nil {
		name = strings.TrimPrefix(name+"."+missing[1], ".")
		message = name + " is required"
	}
	field := "?" + name
	if where == "body" {
		field = "/" + strings.NewReplacer(".", "/", "[", "/", "]", "").Replace(name)
	}
	return fault.Field(field, "%s", message)
}
