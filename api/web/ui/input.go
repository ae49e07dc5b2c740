package ui

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
)

const (
	formPatience   = 30 * time.Second
	uploadPatience = time.Hour
	maxParts       = 200
	// LocalTime is the layout of a DateTime field's value.
	LocalTime = "2006-01-02T15:04"
)

var errUnreadable = fault.New(fault.Malformed, "The form cannot be read, or is larger than %d bytes", rest.MaxBody)

// readForm reads a form up to its file, which is left as a stream: a temporary file is out of an erasure's reach.
func (c *Context) readForm() error {
	request, socket := c.Gin.Request, http.NewResponseController(c.Gin.Writer)
	_ = socket.SetReadDeadline(time.Now().Add(formPatience)) //nolint:forbidigo // sockets keep the system's time
	if parts, err := request.MultipartReader(); err == nil {
		c.Form = url.Values{}
		for n, room := 0, int64(rest.MaxBody); c.file == nil; n++ {
			part, err := parts.NextPart()
			if errors.Is(err, io.EOF) {
				break
			}
			if err != nil || n > maxParts {
				return errUnreadable
			}
			if part.FileName() != "" {
				c.file = part
				continue
			}
			value, err := io.ReadAll(io.LimitReader(part, room+1))
			if room -= int64(len(value)); err != nil || room < 0 {
				return errUnreadable
			}
			c.Form.Add(part.FormName(), string(value))
		}
	} else if request.Body = http.MaxBytesReader(c.Gin.Writer, request.Body, rest.MaxBody); request.ParseForm() != nil {
		return errUnreadable
	} else {
		c.Form = request.PostForm
	}
	for _, values := range c.Form {
		for i, value := range values {
			if !utf8.ValidString(value) || strings.ContainsRune(value, 0) {
				return errUnreadable
			}
			values[i] = strings.ReplaceAll(value, "\r\n", "\n")
		}
	}
	if err := c.checkCSRF(); err != nil {
		return err
	}
	_ = socket.SetReadDeadline(time.Now().Add(uploadPatience)) //nolint:forbidigo // as above
	return nil
}

// File returns the form's file, which must be its last field. The caller limits how much it reads.
func (c *Context) File() (content io.Reader, name string, err error) {
	if c.file == nil {
		return nil, "", fault.Field("file", "%s", c.T("Choose a file."))
	}
	return c.file, c.file.FileName(), nil
}

// Invalid returns the first input that could not be read. The readers below note it and give a zero
// value; Context.Tx then rolls back, so only a handler that works outside a transaction has to ask.
func (c *Context) Invalid() error { return c.invalid }

// Forgive returns what Invalid does and forgets it, for a page that shows the refusal itself.
func (c *Context) Forgive() (invalid error) {
	invalid, c.invalid = c.invalid, nil
	return invalid
}

func (c *Context) reject(name, message string) {
	c.invalid = cmp.Or[error](c.invalid, fault.Field(name, "%s", message))
}

// Values returns what a field holds: in the posted form, or else in the URL.
func (c *Context) Values(name string) []string {
	if c.Form != nil {
		return c.Form[name]
	}
	return c.Gin.QueryArray(name)
}

// Text reads a field, without the space around it.
func (c *Context) Text(name string) string {
	if values := c.Values(name); len(values) > 0 {
		return strings.TrimSpace(values[len(values)-1])
	}
	return ""
}

// Bool reads a checkbox.
func (c *Context) Bool(name string) bool { return c.Text(name) == "true" }

// List reads several checkboxes, or a text with commas.
func (c *Context) List(name string) []string {
	list := []string{}
	for item := range strings.SplitSeq(strings.Join(c.Values(name), ","), ",") {
		if item = strings.TrimSpace(item); item != "" {
			list = append(list, item)
		}
	}
	return list
}

// Int reads a whole number.
func (c *Context) Int(name string) int {
	n, err := strconv.ParseInt(cmp.Or(c.Text(name), "0"), 10, 32)
	if err != nil {
		c.reject(name, c.T("Enter a whole number."))
		return 0
	}
	return int(n)
}

var amountPattern = regexp.MustCompile(`^([-+]?\d{1,12})(?:[.,](\d+))?$`)

// Amount reads money, as in 12.50 or 12,50, and returns minor units. Separators of thousands are refused, not guessed.
func (c *Context) Amount(name string) int64 { return c.ParseAmount(name, c.Text(name)) }

// ParseAmount is Amount for a value from elsewhere, such as the URL of a posted form.
func (c *Context) ParseAmount(name, text string) int64 {
	digits := money.Digits(c.Org.Currency)
	match := amountPattern.FindStringSubmatch(cmp.Or(text, "0"))
	if match == nil || len(match[2]) > digits {
		c.reject(name, c.T("Enter an amount such as %s.", c.Decimal(1250)))
		return 0
	}
	amount, _ := strconv.ParseInt(match[1]+match[2]+strings.Repeat("0", digits-len(match[2])), 10, 64)
	return amount
}

// UUID reads a choice of a record. No choice is uuid.Nil.
func (c *Context) UUID(name string) uuid.UUID { return c.parseID(name, c.Text(name)) }

func (c *Context) parseID(name, text string) uuid.UUID {
	id, err := uuid.Parse(text)
	if err != nil && text != "" {
		c.reject(name, c.T("Choose from the list."))
	}
	return id
}

// Moment reads a Date or DateTime field in the organisation's zone. An empty one is the zero time.
func (c *Context) Moment(name string) time.Time {
	for _, layout := range []string{LocalTime, time.DateOnly} {
		if t, err := time.ParseInLocation(layout, c.Text(name), c.Org.Zone()); err == nil {
			return t
		}
	}
	if c.Text(name) != "" {
		c.reject(name, c.T("Enter a date."))
	}
	return time.Time{}
}
