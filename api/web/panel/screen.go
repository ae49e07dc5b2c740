package panel

import (
	"cmp"
	"strings"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Screen is a page, with all that can be done on it.
type Screen struct {
	Path  string
	Title string // English
	Back  string
	Roles actor.Roles
	// Before runs ahead of a page that is only looked at, outside a transaction.
	Before func(*Visit) error
	Show   func(*Visit, *postgres.Tx) ([]Section, error)
}

var errNotOffered = fault.New(fault.Conflict, "%s", ui.Key("This is no longer possible. The page shows how things stand now."))

// Serve adds screens to a site.
func Serve(site *ui.Site, screens ...Screen) {
	for _, s := range screens {
		site.Get(s.Path, s.Roles, s.look)
		site.Submit(s.Path+"/send/:form", s.Roles, s.view, s.submit)
		site.Post(s.Path+"/press/:form", s.Roles, s.submit)
		site.Post(s.Path+"/preview/:form", s.Roles, s.preview)
		for _, verb := range []string{"/send/:form", "/press/:form"} { // where a browser comes back to after a refusal
			site.Get(s.Path+verb, s.Roles, func(c *ui.Context) error { return c.Done(nil, s.visit(c).here(""), "") })
		}
	}
}

func (s Screen) visit(c *ui.Context) *Visit {
	v := &Visit{request: c, Locale: form.Locale{Currency: c.Org.Currency, Zone: c.Org.Zone()}, Today: c.Org.Day(c.Now()), path: c.Site.Prefix + s.Path}
	if c.Gin.Param("id") != "" {
		v.path = strings.Replace(v.path, ":id", c.ID("id").String(), 1)
	}
	v.Page = &ui.Page{Title: v.T(s.Title), Back: s.Back}
	return v
}

func (s Screen) look(c *ui.Context) error {
	if s.Before != nil {
		if err := s.Before(s.visit(c)); err != nil {
			return err
		}
	}
	return c.Tx(func(tx *postgres.Tx) error {
		page, err := s.view(c, tx)
		return fault.First(err, c.Show(page))
	})
}

func (s Screen) view(c *ui.Context, tx *postgres.Tx) (*ui.Page, error) {
	v := s.visit(c)
	sections, err := s.Show(v, tx)
	if err != nil {
		return nil, err
	}
	return v.draw(sections)
}

// posted finds the form that the request is for.
func (s Screen) posted(c *ui.Context) (*Submission, error) {
	v := s.visit(c)
	sections, err := postgres.Get(c.Context(), c.App.DB, func(tx *postgres.Tx) ([]Section, error) { return s.Show(v, tx) })
	if err != nil {
		return nil, err
	}
	for _, section := range sections {
		for _, f := range section.allForms() {
			if f.ID == c.Gin.Param("form") {
				return &Submission{v, f}, nil
			}
		}
	}
	return nil, errNotOffered
}

func (s Screen) submit(c *ui.Context) error {
	sent, err := s.posted(c)
	if err != nil {
		return err
	}
	if limit := sent.form.Limit; limit.Action != "" {
		if err := limit.Rate.Of(limit.Action, c.Actor.ID.String()).Take(c.App.DB.Unscoped(c.Context())); err != nil {
			return err
		}
	}
	if err := sent.form.Do(sent); err != nil || c.Gin.Writer.Written() {
		return err
	}
	if sent.Result != nil {
		sent.Page.Back, sent.Page.Actions = cmp.Or(sent.Next, sent.here("")), nil
		page, err := sent.draw(sent.Result)
		return fault.First(err, c.Show(page))
	}
	message := sent.T(cmp.Or(sent.form.Done, "Saved."))
	if sent.form.Quiet {
		message = ""
	}
	return c.Done(nil, cmp.Or(sent.Next, sent.here("")), message)
}

func (s Screen) preview(c *ui.Context) error {
	sent, err := s.posted(c)
	if err != nil || sent.form.Preview == nil {
		return cmp.Or[error](err, errNotOffered)
	}
	answer, err := sent.form.Preview(sent)
	if err != nil && fault.From(err).Kind == fault.Internal {
		return err
	} else if err != nil {
		answer = c.Explain(err)
	}
	return c.Show(&ui.Page{Blocks: []ui.Block{templates.Block("preview", preview{sent.form.ID, answer})}})
}
