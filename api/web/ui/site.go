package ui

import (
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
	"frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// Site is the pages under one prefix, which share a login and a navigation.
type Site struct {
	*rest.Router
	// Prefix is /admin or /portal. Paths of screens leave it out; links spell it. The login is at Prefix/login.
	Prefix string
	// Members are the roles that can be logged in here.
	Members actor.Roles
	// Narrow lays the site out as one column, for phones.
	Narrow bool
	// ByLink marks the site of the pages behind links in messages. It has no prefix, no login and no cookies. Each
	// path has a :token, which names the organisation, and which each view and operation has to check.
	ByLink bool
	Nav    []NavEntry
	// Identify sets the context's User, and perhaps its Language, for someone who is logged in.
	Identify func(*Context, *postgres.Tx) error
	// Bar returns what stands above every page for someone who is logged in, or nil.
	Bar func(*Context) Block
}

// NavEntry is a link in the navigation. Its Group and Label are English.
type NavEntry struct {
	Group, Label, URL string
	Roles             actor.Roles
	// Shortcut is the key that follows g.
	Shortcut string
	// Hidden, if it is set, says when the entry is left out.
	Hidden func(*Context) bool
}

// Handler answers a request.
type Handler func(*Context) error

// Download adds a route that answers with Context.Download or Context.Attach.
func (s *Site) Download(path string, roles actor.Roles, handler Handler) {
	s.route(http.MethodGet, path, roles, handler)
}

// Redirect adds a route that answers with Context.GoTo.
func (s *Site) Redirect(path string, roles actor.Roles, handler Handler) {
	s.route(http.MethodGet, path, roles, handler)
}

// Start adds what every site with a login has: its own address, which leads to home, logging out, and choosing a
// language.
func (s *Site) Start(home func(*Context) string) {
	s.route(http.MethodGet, "", s.Members, func(c *Context) error { return c.GoTo(home(c)) })
	s.route(http.MethodPost, "/logout", s.Members, logOut)
	s.Engine.POST(s.Prefix+"/language", func(g *gin.Context) {
		c := &Context{App: s.App, Gin: g, Site: s}
		g.Request.Body = http.MaxBytesReader(g.Writer, g.Request.Body, rest.MaxBody)
		if crossOrigin.Check(g.Request) == nil {
			c.SetLanguage(g.Request.PostFormValue("language"))
		}
		g.Redirect(http.StatusSeeOther, c.Back())
	})
}

// route adds a handler. Roles of nil open it to visitors, who act as the system of the organisation that ?o= names.
func (s *Site) route(method, path string, roles actor.Roles, handler Handler) {
	csp, referrers := s.policy(), "same-origin"
	if s.ByLink {
		referrers = "no-referrer" // the address is a secret
	}
	s.Engine.Handle(method, s.Prefix+path, func(g *gin.Context) {
		g.Header("Content-Security-Policy", csp)
		g.Header("Referrer-Policy", referrers)
		c := &Context{App: s.App, Gin: g, Site: s, status: http.StatusOK}
		c.finish(c.handle(roles, handler))
	})
}

func (s *Site) policy() string {
	var pictures string
	if base, err := url.Parse(s.App.Config.PictureBaseURL); err == nil && base.Host != "" {
		pictures = " " + base.Scheme + "://" + base.Host
	}
	return fmt.Sprintf(policy, pictures)
}

func (c *Context) handle(roles actor.Roles, handler Handler) error {
	if err := c.admit(roles); err != nil {
		return err
	}
	if c.Gin.Request.Method == http.MethodPost {
		if err := c.readForm(); err != nil {
			return err
		}
	}
	return handler(c)
}

// Fail answers a request that another route has taken with the site's page for an error.
func (s *Site) Fail(g *gin.Context, err error) {
	g.Header("Content-Security-Policy", s.policy())
	c := &Context{App: s.App, Gin: g, Site: s}
	_ = c.admit(nil) // it finds the organisation and the language, and the page does without either
	c.finish(err)
}

// finish answers only now, when the handler's transaction has committed.
func (c *Context) finish(err error) {
	switch {
	case c.Gin.Writer.Written():
	case errors.Is(err, errLoggedOut):
		c.Gin.Redirect(http.StatusSeeOther, c.loginURL())
	case err != nil:
		c.status, _ = c.Site.Judge(c.Context(), err)
		c.Refusal = nil
		c.write(c.errorPage(err))
	case c.next != "":
		if c.outcome != nil {
			c.flash(*c.outcome)
		}
		c.Gin.Redirect(http.StatusSeeOther, c.next)
	default:
		c.write(c.Page)
	}
}

func (c *Context) loginURL() string {
	query := url.Values{}
	if c.Gin.Request.Method == http.MethodGet && c.Gin.Request.URL.Path != c.Site.Prefix {
		query.Set("next", c.Gin.Request.URL.RequestURI())
	}
	if o := c.Query("o"); o != "" {
		query.Set("o", o)
	}
	return strings.TrimSuffix(c.Site.Prefix+"/login?"+query.Encode(), "?")
}

func (c *Context) errorPage(err error) *Page {
	title, text := c.T("That did not work"), c.Explain(err)
	way := Action{Label: c.T("Back to the start"), URL: c.Site.Prefix}
	if c.Site.ByLink {
		title, text = c.T("Something went wrong"), c.T("Nothing was changed.")
		way = Action{Label: c.T("Try again"), URL: c.Here()}
	}
	if c.Site.ByLink && linkIsOver(err) {
		title, text = c.T("This link no longer works"), c.T("It has been used, has expired or is incomplete.")
		way = c.PortalLink()
	}
	return &Page{Title: title, Blocks: []Block{Section("", Empty{Text: text, Actions: []Action{way}})}}
}

func linkIsOver(err error) bool { return fault.Has(err, fault.Gone) || fault.Has(err, fault.NotFound) }
