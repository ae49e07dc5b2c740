package postgres

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	gormdriver "gorm.io/driver/postgres"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/fault"
)

const (
	stateDeadlock    = "40P01"
	stateLockTimeout = "55P03"
	stateIdleTimeout = "25P03"
	stateDiskFull    = "53100"
	// stateRefusal is raised by Kith's own triggers, with a message meant for the caller.
	stateRefusal = "KI001"
)

var (
	errNotAllowed  = fault.New(fault.Forbidden, "Your role does not allow this")
	errUnavailable = &fault.Error{
		Kind:       fault.Unavailable,
		Message:    "The database is not available; try again shortly",
		RetryAfter: 2 * time.Second,
	}
	errLocked = &fault.Error{
		Kind:       fault.Unavailable,
		Message:    "Something else is changing this record; try again shortly",
		RetryAfter: 2 * time.Second,
	}
)

// Error is a database error without the values that drivers and PostgreSQL quote in theirs.
type Error struct {
	state, constraint string
	summary           string
	cause             error // a fault or a context error, if the failure amounts to one
}

func (e *Error) Error() string { return "postgres: " + e.summary }
func (e *Error) Unwrap() error { return e.cause }

// Refusals maps constraint names to what their violation means to the caller.
type Refusals map[string]error

// Explain returns the refusal for the constraint that err broke, or err.
func (r Refusals) Explain(err error) error {
	if failure, ok := errors.AsType[*Error](err); ok && r[failure.constraint] != nil {
		return r[failure.constraint]
	}
	return err
}

func hasState(err error, state string) bool {
	failure, ok := errors.AsType[*Error](err)
	return ok && failure.state == state
}

// dialector sends every error that GORM sees through translate.
type dialector struct{ *gormdriver.Dialector }

func (dialector) Translate(err error) error { return translate(err) }

func translate(err error) error {
	var (
		own     *Error
		refusal *fault.Error
		server  *pgconn.PgError
		network net.Error
	)
	failure := new(Error)
	switch {
	case err == nil, errors.As(err, &own), errors.As(err, &refusal), errors.Is(err, gorm.ErrRecordNotFound):
		return err
	case errors.As(err, &server):
		failure = fromServer(server)
	case errors.Is(err, context.Canceled):
		failure.summary, failure.cause = "cancelled", context.Canceled
	case errors.Is(err, context.DeadlineExceeded), errors.As(err, &network), errors.Is(err, io.ErrUnexpectedEOF),
		errors.Is(err, driver.ErrBadConn), errors.Is(err, sql.ErrConnDone), errors.Is(err, pgconn.ErrConnClosed):
		failure.summary, failure.cause = "no answer", errUnavailable
	default:
		// Drivers name the step first, and quote values after a colon.
		failure.summary, _, _ = strings.Cut(strings.TrimPrefix(err.Error(), "sql: "), ":")
	}
	failure.summary += " at " + caller()
	return failure
}

func fromServer(e *pgconn.PgError) *Error {
	failure := &Error{state: e.Code, constraint: e.ConstraintName}
	parts := []string{"SQLSTATE", e.Code, e.TableName, e.ColumnName, e.ConstraintName}
	failure.summary = strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " ")
	class := e.Code[:2]
	switch {
	case e.Code == stateRefusal:
		failure.cause = fault.New(fault.Conflict, "%s", e.Message)
	case e.Code == "23505", e.Code == "23P01":
		failure.cause = fault.New(fault.Conflict, "A record with these values already exists")
	case e.Code == "23503":
		failure.cause = fault.New(fault.Conflict,
			"This refers to a record that does not exist, or other records still refer to it")
	case e.Code == "23514", class == "22":
		failure.cause = fault.New(fault.Invalid, "A value is out of range or in the wrong form")
	case e.Code == "42501":
		failure.summary += " " + e.Message
		failure.cause = errNotAllowed
	case class == "42": // mistakes in our own SQL, which quote no values
		failure.summary += " " + e.Message
	case e.Code == stateLockTimeout:
		failure.cause = errLocked
	case e.Code == stateIdleTimeout, class == "08", class == "40", class == "53", class == "57":
		failure.cause = errUnavailable
	}
	return failure
}

// caller names the statement's place in the source, which stands in for the text that is left out.
func caller() string {
	var stack [32]uintptr
	frames := runtime.CallersFrames(stack[:runtime.Callers(3, stack[:])])
	for {
		frame, more := frames.Next()
		_, name, ours := strings.Cut(frame.Function, "/kith/")
		if ours && !strings.HasPrefix(name, "internal/platform/postgres.") {
			return fmt.Sprintf("%s:%d", name, frame.Line)
		}
		if !more {
			return "an unknown place"
		}
	}
}
