// Package fault holds the errors that a caller may be shown. Any other error is a defect or an
// outage: it is logged, and the caller gets a plain 500.
package fault

import (
	"errors"
	"fmt"
	"time"
)

// Kind says what went wrong, independently of the API that reports it.
type Kind string

// The kinds of error.
const (
	Malformed       Kind = "malformed"       // the request cannot be read
	Invalid         Kind = "invalid"         // a value breaks a rule
	Blocked         Kind = "blocked"         // something else has to be done first
	Unauthenticated Kind = "unauthenticated" // nobody is logged in
	Forbidden       Kind = "forbidden"       // the caller's role does not allow it
	NotFound        Kind = "not_found"
	Conflict        Kind = "conflict"
	Gone            Kind = "gone"
	TooLarge        Kind = "too_large"
	RateLimited     Kind = "rate_limited"
	Unavailable     Kind = "unavailable" // worth retrying
	Internal        Kind = "internal"
)

// Error is a refusal. Its message is for the caller alone and may quote their input, so Error()
// leaves it out: that is what reaches logs and Temporal.
type Error struct {
	Kind       Kind
	Message    string
	Field      string        // the input at fault, if there is one
	RetryAfter time.Duration // for RateLimited and Unavailable
	Details    any           // further facts for the caller, sent as JSON
	// Format and Args are what the message was made from, so that a page can say it in another language.
	Format string `json:"-"`
	Args   []any  `json:"-"`
}

// New returns a refusal of the given kind.
func New(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...), Format: format, Args: args}
}

// Field returns an Invalid error about one input. The message should name it too.
func Field(field, format string, args ...any) *Error {
	return New(Invalid, format, args...).On(field)
}

// Name is the name of an input within a message, where it is not the one at fault. Pages show its label instead.
type Name string

// On returns a copy of e that points at an input.
func (e *Error) On(field string) *Error {
	pointed := *e
	pointed.Field = field
	return &pointed
}

// With returns a copy of e that carries details.
func (e *Error) With(details any) *Error {
	detailed := *e
	detailed.Details = details
	return &detailed
}

func (e *Error) Error() string { return "refused: " + string(e.Kind) }

// Is lets errors.Is match the copies that On and With make.
func (e *Error) Is(target error) bool {
	other, ok := target.(*Error)
	return ok && other.Kind == e.Kind && other.Message == e.Message
}

// From returns the refusal in err's chain, or an Internal one.
func From(err error) *Error {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal
	}
	return New(Internal, "Something went wrong on our side")
}

// Has reports whether err is a refusal of the given kind.
func Has(err error, kind Kind) bool { return err != nil && From(err).Kind == kind }

// Explain returns what to tell the person at a terminal: a refusal's message, or the error itself.
func Explain(err error) string {
	if refusal := From(err); refusal.Kind != Internal && refusal.Kind != Unavailable {
		return refusal.Message
	}
	return err.Error()
}

// First returns the first of errs that is not nil, so that checks can be listed in order. Go evaluates every
// argument, so it is for validation only, never for steps that read or write.
func First(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}
