package ui

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:%s; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// Site is the pages under one prefix, which share a login and a navigation.
type Site struct {
	*rest.Router
	// Prefix is /admin or /portal. Paths of routes leave it out; links spell it. The login is at Prefix/login.
	Prefix string
	// Members are the roles that can be logged in here.
	Members actor.Roles
	// Narrow lays the site out as one column, for phones.
	Narrow bool
	Nav    []NavEntry
	// Identify sets the context's User, and perhaps its Language, for someone who is logged in.
	Identify func(*Context, *postgres.Tx) error
}

// NavEntry is a link in the navigation. Its Group and Label are English, and marked with Key.
type NavEntry struct {
	Group, Label, URL string
	Roles             actor.Roles
	// Shortcut is the key that follows g.
	Shortcut string
}

type (
	// View builds a page, in a transaction.
	View func(*Context, *postgres.Tx) (*Page, error)
	// Handler does what a request asks for, and ends with Context.Done, Show or Download.
	Handler func(*Context) error
)

// InTx runs a handler in one transaction, which is rolled back if some input could not be read.
func InTx(work func(*Context, *postgres.Tx) error) Handler {
	return func(c *Context) error { return c.Tx(func(tx *postgres.Tx) error { return work(c, tx) }) }
}

// ErrorOf drops the record that an operation returns.
func ErrorOf[R any](_ R, err error) error { return err }

// Page adds a page.
func (s *Site) Page(path string, roles actor.Roles, view View) {
	s.Get(path, roles, func(c *Context) error { return c.view(view) })
}

// Get adds a route that only reads.
func (s *Site) Get(path string, roles actor.Roles, handler Handler) {
	s.Engine.GET(s.Prefix+path, s.serve(roles, handler))
}

// Post adds the target of a button. A refusal is shown on the page that the button was on.
func (s *Site) Post(path string, roles actor.Roles, handler Handler) {
	s.Engine.POST(s.Prefix+path, s.serve(roles, func(c *Context) error {
		err := handler(c)
		err = cmp.Or(c.invalid, err)
		if !correctable(err) {
			return err
		}
		c.flash(Bad, c.Explain(err))
		c.next, c.message = c.Back(), ""
		return nil
	}))
}

// Form adds a page and the target of its form.
func (s *Site) Form(path string, roles actor.Roles, view View, submit Handler) {
	s.Page(path, roles, view)
	s.Submit(path, roles, view, submit)
}

// Submit adds the target of a form whose Action is path, and which is on the page that view builds.
func (s *Site) Submit(path string, roles actor.Roles, view View, submit Handler) {
	s.Engine.POST(s.Prefix+path, s.serve(roles, func(c *Context) error {
		err := submit(c)
		err = cmp.Or(c.invalid, err)
		if failedLogin := c.Actor.Role == actor.System && fault.Has(err, fault.Unauthenticated); !correctable(err) && !failedLogin {
			return err
		}
		c.status, c.Refusal = s.Judge(c.Context(), err)
		c.invalid, c.next = nil, ""
		return c.view(view)
	}))
}

// correctable reports whether err is something that the person can do something about where they are.
func correctable(err error) bool {
	if err == nil {
		return false
	}
	kind := fault.From(err).Kind
	return kind != fault.Internal && kind != fault.Unauthenticated
}

func (s *Site) serve(roles actor.Roles, handler Handler) gin.HandlerFunc {
	csp := s.policy()
	return func(g *gin.Context) {
		g.Header("Content-Security-Policy", csp)
		g.Header("Referrer-Policy", "same-origin")
		c := &Context{App: s.App, Gin: g, Site: s, status: http.StatusOK}
		c.Language = c.browserLanguage()
		err := c.admit(roles)
		if err == nil && g.Request.Method == http.MethodPost {
			err = c.readForm()
		}
		if err == nil {
			err = handler(c)
		}
		c.finish(err)
	}
}

func (s *Site) policy() string {
	var pictures string
	if base, err := url.Parse(s.App.Config.PictureBaseURL); err == nil && base.Host != "" {
		pictures = " " + base.Scheme + "://" + base.Host
	}
	return fmt.Sprintf(policy, pictures)
}

// finish answers only now, when the handler's transaction has committed.
func (c *Context) finish(err error) {
	switch {
	case c.Gin.Writer.Written():
	case errors.Is(err, errLoggedOut):
		login := c.Site.Prefix + "/login"
		query := url.Values{}
		if c.Gin.Request.Method == http.MethodGet && c.Gin.Request.URL.Path != c.Site.Prefix {
			query.Set("next", c.Gin.Request.URL.RequestURI())
		}
		if o := c.Query("o"); o != "" {
			query.Set("o", o)
		}
		c.Gin.Redirect(http.StatusSeeOther, strings.TrimSuffix(login+"?"+query.Encode(), "?"))
	case err != nil:
		c.status, _ = c.Site.Judge(c.Context(), err)
		c.Refusal = nil
		c.write(&Page{Title: c.T("That did not work"), Blocks: []Block{
			Section("", Empty{Text: c.Explain(err), Actions: []Action{{Label: c.T("Back to the start"), URL: c.Site.Prefix}}}),
		}})
	case c.next != "":
		if c.message != "" {
			c.flash(Good, c.message)
		}
		c.Gin.Redirect(http.StatusSeeOther, c.next)
	case c.page != nil:
		c.write(c.page)
	}
}

// Session adds the routes that every site has: logging out and choosing a language.
func (s *Site) Session() {
	s.Post("/logout", s.Members, logOut)
	s.Engine.POST(s.Prefix+"/language", func(g *gin.Context) {
		c := &Context{App: s.App, Gin: g, Site: s}
		g.Request.Body = http.MaxBytesReader(g.Writer, g.Request.Body, rest.MaxBody)
		if crossOrigin.Check(g.Request) == nil {
			c.SetLanguage(g.Request.PostFormValue("language"))
		}
		g.Redirect(http.StatusSeeOther, c.Back())
	})
}
