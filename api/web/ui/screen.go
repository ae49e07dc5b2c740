package ui

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/idempotency"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Screen is a page, with all that can be done on it.
type Screen struct {
	Path string
	// Title, in English, and Back are where the view's Page starts from.
	Title, Back string
	// Roles of nil open the screen to visitors.
	Roles actor.Roles
	// Before runs ahead of a page that is only looked at, outside a transaction.
	Before Handler
	Show   View
}

// View returns a page's blocks. It may change the frame around them, which is Context.Page.
type View func(*Context, *postgres.Tx) ([]Block, error)

// Static returns the view of a page that needs nothing from the database.
func Static(build func(*Context) []Block) View {
	return func(c *Context, _ *postgres.Tx) ([]Block, error) { return build(c), nil }
}

// Ask returns the blocks of a page that is one form, below some others.
func Ask(f *Form, above ...Block) []Block {
	return append(above, Card{Narrow: true, Blocks: []Block{f}})
}

// Page adds screens whose forms each have an ID. They are posted to addresses below their screen's.
func (s *Site) Page(screens ...Screen) {
	for _, screen := range screens {
		s.route(http.MethodGet, screen.Path, screen.Roles, screen.look)
		s.route(http.MethodPost, screen.Path+"/preview/:form", screen.Roles, screen.preview)
		for _, verb := range []string{"/send/:form", "/press/:form"} {
			s.route(http.MethodPost, screen.Path+verb, screen.Roles, screen.submit)
			// A browser that reloads after a refusal asks for this address.
			s.route(http.MethodGet, screen.Path+verb, screen.Roles, func(c *Context) error {
				screen.begin(c)
				return c.GoTo(c.screenURL(""))
			})
		}
	}
}

// Action adds screens that are one form without an ID, which is posted to the screen's own address and then leads
// Back. If the form has no fields, a button on another page can post to that address too.
func (s *Site) Action(screens ...Screen) {
	for _, screen := range screens {
		s.route(http.MethodGet, screen.Path, screen.Roles, screen.look)
		s.route(http.MethodPost, screen.Path, screen.Roles, func(c *Context) error {
			if c.Query(previewParameter) != "" {
				return screen.preview(c)
			}
			return screen.submit(c)
		})
	}
}

// begin gives the context an empty frame.
func (s Screen) begin(c *Context) {
	c.Page = &Page{Title: c.T(s.Title), Back: s.Back}
	c.path = c.Gin.Request.URL.EscapedPath()
	if c.Gin.Param("form") != "" {
		parts := strings.Split(c.path, "/")
		c.path = strings.Join(parts[:len(parts)-2], "/")
	}
}

func (s Screen) look(c *Context) error {
	if s.Before != nil {
		if err := s.Before(c); err != nil {
			return err
		}
	}
	return s.show(c)
}

// show builds the page for the reader. An action's page has its preview from the start.
func (s Screen) show(c *Context) error {
	if err := s.build(c); err != nil {
		return err
	}
	f := c.Page.form("")
	if f == nil || f.Preview == nil || c.Refusal != nil {
		return nil //nolint:nilerr // the refusal is shown at the form
	}
	values, err := c.Locale().Fill(f.Fields, f.Record)
	if err != nil {
		return err
	}
	c.posted, c.Form = f, values
	f.shown, err = c.previewOf(f)
	return err
}

func (s Screen) build(c *Context) error {
	return c.Tx(func(tx *postgres.Tx) (err error) {
		s.begin(c)
		blocks, err := s.Show(c, tx)
		c.Page.Blocks = blocks
		return err
	})
}

var errNotOffered = fault.New(fault.Conflict, "%s",
	Key("This is no longer possible. The page shows how things stand now."))

// find sets the form that the request is for, and what was sent for it.
func (s Screen) find(c *Context) error {
	if err := s.build(c); err != nil {
		return err
	}
	if c.posted = c.Page.form(c.Gin.Param("form")); c.posted == nil || c.posted.Do == nil {
		return errNotOffered
	}
	return c.compare()
}

func (s Screen) preview(c *Context) error {
	if err := s.find(c); err != nil && !errors.Is(err, errEditConflict) {
		return err
	}
	f := c.posted
	if f.Preview == nil && f.Writer == nil {
		return errNotOffered
	}
	shown, err := c.previewOf(f)
	if err != nil {
		return err
	}
	c.Page = &Page{Blocks: []Block{shown}}
	if f.Writer == nil {
		return nil
	}
	writer, err := c.writerOf(f)
	c.Page.Blocks = append(c.Page.Blocks, writer)
	return err
}

func (s Screen) submit(c *Context) error {
	err := s.find(c)
	if c.posted == nil && correctable(err) && c.sentBefore() {
		// The first sending has taken the form off its page, or the page itself away.
		c.Say(Plain, c.T("This has already been done."))
		return c.GoTo(cmp.Or(When(errors.Is(err, errNotOffered), c.screenURL("")), c.Site.Prefix))
	}
	if c.posted == nil && !errors.Is(err, errNotOffered) {
		return err
	}
	if err == nil {
		err = c.run()
	}
	if changed, ok := errors.AsType[effectsChanged](err); ok {
		return c.askAgain(changed.Effects)
	}
	if err != nil {
		return s.refuse(c, err)
	}
	return nil
}

// run does the posted form's operation, and decides what the person sees next.
func (c *Context) run() error {
	f := c.posted
	if f.Limit.Action != "" {
		counter := f.Limit.Rate.Of(f.Limit.Action, c.Actor.ID.String())
		if err := counter.Take(c.App.DB.Unscoped(c.Context())); err != nil {
			return err
		}
	}
	if err := f.Do(c); err != nil {
		return err
	}
	if c.result != nil {
		c.next = ""
		c.Page = &Page{Title: cmp.Or(c.result.Title, c.Page.Title), Back: c.result.Back, Blocks: c.result.Blocks}
		return nil
	}
	if c.outcome == nil && !f.Quiet {
		c.sayDone(f, nil)
	}
	return c.GoTo(cmp.Or(c.next, c.afterwards(f)))
}

// afterwards returns where a form leads if its operation does not say.
func (c *Context) afterwards(f *Form) string {
	return cmp.Or(f.Next, When(f.ID == "", c.Page.Back), c.screenURL(""))
}

// refuse shows why a form was refused: at the form, or for a button on the page that it was on.
func (s Screen) refuse(c *Context, err error) error {
	failedLogin := c.Actor.Role == actor.System && fault.Has(err, fault.Unauthenticated)
	if !correctable(err) && !failedLogin || c.Site.ByLink && linkIsOver(err) {
		return err
	}
	c.next, c.outcome, c.result = "", nil, nil
	isButton := strings.Contains(c.Gin.FullPath(), "/press/") || c.posted != nil && len(c.posted.Fields) == 0
	if isButton && !c.Site.ByLink {
		c.Say(Bad, c.Explain(err))
		return c.GoTo(c.Back())
	}
	c.status, c.Refusal = c.Site.Judge(c.Context(), err)
	if err := s.show(c); err != nil {
		return err
	}
	if f := c.Page.form(c.Gin.Param("form")); f == nil || len(f.Fields) == 0 {
		c.Page.Blocks = slices.Insert(c.Page.Blocks, 0, Block(Notice{Tone: Bad, Text: c.Explain(c.Refusal)}))
	}
	return nil
}

// correctable reports whether err is something that the person can do something about where they are.
func correctable(err error) bool {
	return err != nil && !fault.Has(err, fault.Internal) && !fault.Has(err, fault.Unauthenticated)
}

func (c *Context) sentBefore() bool {
	used, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) (bool, error) {
		return idempotency.Done(tx, c.Form.Get(onceField), c.request)
	})
	return used && err == nil
}

// screenURL returns the screen's address, or one below it.
func (c *Context) screenURL(below string) string {
	return strings.TrimSuffix(c.path+below+"?"+c.Gin.Request.URL.RawQuery, "?")
}
