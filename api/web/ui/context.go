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

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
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
	// Page is the frame, whose title and actions a view may change.
	Page *Page
	// Form is what was posted.
	Form url.Values
	// Refusal is why the form is being shown again.
	Refusal *fault.Error

	visitor string // the cookie that a visitor's CSRF token is bound to
	path    string // of the screen

	ahead time.Duration // how far a sandbox's clock is ahead of the real time

	posted  *Form
	request string // the address and values that tell a repeat from another use of a one-time key
	edit    form.Edit
	file    *multipart.Part

	status  int
	next    string
	outcome *Notice
	result  *Page
	fields  int // how many have been drawn
}

// Context returns the request's context, in which the Actor acts.
func (c *Context) Context() context.Context { return c.Gin.Request.Context() }

// Now returns the organisation's time.
func (c *Context) Now() time.Time { return c.App.DB.Clock.Now().Add(c.ahead) }

// Is reports whether the actor has one of the roles.
func (c *Context) Is(roles actor.Roles) bool { return roles.Has(c.Actor.Role) }

// Today returns the organisation's day.
func (c *Context) Today() date.Date { return c.Org.Day(c.Now()) }

// Locale returns how the organisation's amounts and times are read and written.
func (c *Context) Locale() form.Locale {
	return form.Locale{Currency: c.Org.Currency, Zone: c.Org.Zone()}
}

// Tx runs work in a transaction as the actor.
func (c *Context) Tx(work func(*postgres.Tx) error) error { return c.App.DB.Tx(c.Context(), work) }

// GoTo answers with a redirect, unless the request fails after all. Its result is nil, for a handler to return.
func (c *Context) GoTo(url string) error {
	c.next = url
	return nil
}

// Say sets the outcome that the next page shows, in place of the form's Done.
func (c *Context) Say(tone Tone, text string) { c.outcome = &Notice{Tone: tone, Text: text} }

// Show answers the posted form with a page that is shown just once, such as one with a secret. By default it has the
// screen's title, and leads back to where the form would have led. Its result is nil, for a handler to return.
func (c *Context) Show(page Page) error {
	if page.Back == "" && !c.Site.ByLink {
		page.Back = c.afterwards(c.posted)
	}
	c.result = &page
	return nil
}

// Refuse is Show for a page that explains a refusal, whose status it gets.
func (c *Context) Refuse(err error, page Page) error {
	c.status, _ = c.Site.Judge(c.Context(), err)
	return c.Show(page)
}

// Download answers with a file, which a browser saves and never shows. If write fails halfway the
// connection is cut, so that half a file never passes for a whole one.
func (c *Context) Download(name, contentType string, write func(io.Writer) error) error {
	header := c.Gin.Writer.Header()
	pagePolicy := header.Get("Content-Security-Policy")
	header.Set("Content-Type", contentType)
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	header.Set("Content-Security-Policy", "sandbox; default-src 'none'")
	err := write(c.Gin.Writer)
	if err == nil {
		c.Gin.Writer.WriteHeaderNow() // the file may be empty
		return nil
	}
	if c.Gin.Writer.Written() {
		_, _ = c.Site.Judge(c.Context(), err) // for the log
		panic(http.ErrAbortHandler)
	}
	header.Del("Content-Disposition")
	header.Set("Content-Security-Policy", pagePolicy)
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
		query.Del(pairs[i])
		if pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	return strings.TrimSuffix(cmp.Or(c.path, c.Gin.Request.URL.EscapedPath())+"?"+query.Encode(), "?")
}

// Back returns the page that the request came from.
func (c *Context) Back() string { return c.Local(c.Gin.Request.Referer()) }

// Local returns the path and query of a URL if they are within the site, and the site's start otherwise.
func (c *Context) Local(link string) string {
	u, err := url.Parse(link)
	if err != nil || !strings.HasPrefix(u.RequestURI(), c.Site.Prefix+"/") || strings.ContainsAny(u.Path, `\.`) {
		return c.Site.Prefix
	}
	return u.RequestURI()
}

// WorkflowLink leads to a workflow in the Temporal UI. It is hidden if there is no UI.
func (c *Context) WorkflowLink(workflowID string) Action {
	temporal := c.App.Config.Temporal
	path := "/namespaces/" + url.PathEscape(temporal.Namespace) + "/workflows/" + url.PathEscape(workflowID)
	return Action{
		Label: c.T("Open in Temporal"), URL: strings.TrimRight(temporal.UIURL, "/") + path,
		Hidden: temporal.UIURL == "" || !c.Is(actor.Staff),
	}
}

// PortalLink leads from a page behind a link to the organisation's portal, if the link names one. From a staff
// member's link it leads to the admin.
func (c *Context) PortalLink() Action {
	if c.Org == nil {
		return Action{Hidden: true}
	}
	site := "/portal"
	if strings.HasPrefix(c.Gin.Request.URL.Path, login.StaffLinkPath) {
		site = "/admin/login"
	}
	return Action{Label: c.T("Log in"), URL: site + "?o=" + c.Org.ID.String(), Tone: Good}
}
