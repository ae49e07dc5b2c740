package ui

import (
	"cmp"
	"context"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gin-gonic/gin"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/idempotency"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Context is one request for a page.
type Context struct {
	App      *app.App
	Gin      *gin.Context
	Site     *Site
	Actor    actor.Actor
	Org      *org.Organisation
	User     string // the name of whoever is logged in
	Language text.Language
	// Form is what was posted.
	Form url.Values
	// Refusal is why the form is being shown again.
	Refusal *fault.Error

	file          *multipart.Part
	invalid       error
	status        int
	page          *Page
	next, message string
	visitor       string
	fields        int
}

// Context returns the request's context, in which the Actor acts.
func (c *Context) Context() context.Context { return c.Gin.Request.Context() }

// Now returns the time.
func (c *Context) Now() time.Time { return c.App.DB.Clock.Now() }

// Is reports whether the actor has one of the roles.
func (c *Context) Is(roles actor.Roles) bool { return roles.Has(c.Actor.Role) }

// Tx runs work in a transaction as the actor. It is rolled back if some input could not be read.
func (c *Context) Tx(work func(*postgres.Tx) error) error {
	return c.App.DB.Tx(c.Context(), func(tx *postgres.Tx) error {
		err := work(tx)
		return cmp.Or(c.invalid, err)
	})
}

func (c *Context) view(view View) error {
	return c.Tx(func(tx *postgres.Tx) (err error) {
		c.page, err = view(c, tx)
		return err
	})
}

// Show answers with a page.
func (c *Context) Show(page *Page) error {
	c.page = page
	return nil
}

// Done returns err, and if that is nil redirects to a page that shows message, if there is one.
func (c *Context) Done(err error, to, message string) error {
	if err == nil {
		c.next, c.message = to, message
	}
	return err
}

// Once runs write once for the form that was posted, however often it is sent.
func (c *Context) Once(tx *postgres.Tx, write func() (uuid.UUID, error)) (uuid.UUID, error) {
	if c.OnceKey() == "" {
		return uuid.Nil, errStaleForm
	}
	ran := false
	id, err := idempotency.Once(tx, c.OnceKey(), c.Gin.Request.URL.Path+"?"+c.Form.Encode(), func() (uuid.UUID, error) {
		ran = true
		return write()
	})
	if !ran && fault.Has(err, fault.Invalid) {
		err = fault.New(fault.Conflict, "%s", c.T("This form was already sent with other values. Send it again to do this as well."))
	}
	return id, err
}

// OnceKey returns the posted form's one-time key, for operations that take an idempotency key themselves.
func (c *Context) OnceKey() string { return c.Form.Get("_once") }

// Download answers with a file, which a browser saves and never shows. If write fails halfway the
// connection is cut, so that half a file never passes for a whole one.
func (c *Context) Download(name, contentType string, write func(io.Writer) error) error {
	header := c.Gin.Writer.Header()
	pagePolicy := header.Get("Content-Security-Policy")
	header.Set("Content-Type", contentType)
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	header.Set("Content-Security-Policy", "sandbox; default-src 'none'")
	err := write(c.Gin.Writer)
	if err != nil && c.Gin.Writer.Written() {
		_, _ = c.Site.Judge(c.Context(), err) // for the log
		panic(http.ErrAbortHandler)
	} else if err != nil {
		header.Del("Content-Disposition")
		header.Set("Content-Security-Policy", pagePolicy)
	}
	return err
}

// Attach is Download for a file that is in memory.
func (c *Context) Attach(name, contentType string, content []byte) error {
	return c.Download(name, contentType, func(w io.Writer) error { return ErrorOf(w.Write(content)) })
}

// Query returns a parameter of the URL.
func (c *Context) Query(name string) string { return strings.TrimSpace(c.Gin.Query(name)) }

// ID returns a parameter of the path. One that is no UUID gives an ID that names nothing.
func (c *Context) ID(name string) uuid.UUID {
	id, err := uuid.Parse(c.Gin.Param(name))
	if err != nil {
		return uuid.Max
	}
	return id
}

// Here returns the page's URL with some parameters changed, given as name and value. An empty value removes one.
func (c *Context) Here(pairs ...string) string {
	query := c.Gin.Request.URL.Query()
	for i := 0; i+1 < len(pairs); i += 2 {
		if query.Del(pairs[i]); pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	return strings.TrimSuffix(c.Gin.Request.URL.EscapedPath()+"?"+query.Encode(), "?")
}

// Back returns the page that the request came from.
func (c *Context) Back() string { return c.Local(c.Gin.Request.Referer()) }

// Local returns the path and query of a URL if they are within the site, and the site's start otherwise.
func (c *Context) Local(link string) string {
	if u, err := url.Parse(link); err == nil && strings.HasPrefix(u.RequestURI(), c.Site.Prefix+"/") && !strings.ContainsAny(u.Path, `\.`) {
		return u.RequestURI()
	}
	return c.Site.Prefix
}

// WorkflowLink leads to a workflow in the Temporal UI. It is hidden if there is no UI.
func (c *Context) WorkflowLink(workflowID string) Action {
	temporal := c.App.Config.Temporal
	return Action{
		Label: c.T("Open in Temporal"), Hidden: temporal.UIURL == "" || !c.Is(actor.Staff),
		URL: strings.TrimRight(temporal.UIURL, "/") + "/namespaces/" + url.PathEscape(temporal.Namespace) + "/workflows/" + url.PathEscape(workflowID),
	}
}
