package panel

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/date"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/product"
	"github.com/kith-crm/kith/internal/session"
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

type request = ui.Context

// Visit is one request for a screen.
type Visit struct {
	*request
	Locale form.Locale
	Today  date.Date
	// Page is the frame, whose title and actions a screen may change.
	Page *ui.Page
	// A form's Do may set where to go Next, in place of the screen, or a Result to show just once.
	Next   string
	Result []Section

	path string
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

// here returns the screen's address, or one below it.
func (v *Visit) here(below string) string {
	return strings.TrimSuffix(v.path+below+"?"+v.Gin.Request.URL.RawQuery, "?")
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

// Request returns the request as package ui knows it.
func (v *Visit) Request() *ui.Context { return v.request }

// T translates one of Kith's own texts. Many are put together from names, where no search of the
// source finds them, so a missing one is logged, and the tests read the log.
func (v *Visit) T(english string, args ...any) string {
	if english != "" && !ui.Translated(english) {
		v.App.Log.WarnContext(v.Context(), "a text has no translation", "text", english)
	}
	return v.request.T(english, args...)
}

// Word translates a stored value, such as past_due.
func (v *Visit) Word(value any) string { return v.T(form.Phrase(fmt.Sprint(value))) }

// Every says how often a membership renews.
func (v *Visit) Every(i product.Interval) string {
	if i.IntervalCount == 1 {
		return v.T("per " + string(i.IntervalUnit))
	}
	return v.T("every %d "+string(i.IntervalUnit)+"s", i.IntervalCount)
}

// Enter logs the browser in, unless the login failed.
func (v *Visit) Enter(tokens session.Tokens, err error) error {
	if err == nil {
		v.LogIn(tokens)
		v.Next = v.Local(v.Query("next"))
	}
	return err
}

// Leave goes on to another page.
func (v *Visit) Leave(to string, err error) error {
	v.Next = to
	return err
}

// Skip returns how many rows of a list come before this page.
func (v *Visit) Skip() int {
	skip, _ := strconv.ParseUint(v.Query("skip"), 10, 24)
	return int(skip)
}

// Pages links to the pages around this one.
func (v *Visit) Pages(size int, more bool) (links []Link) {
	if v.Skip() > 0 {
		links = append(links, Link{Text: v.T("Back"), URL: v.path + "?skip=" + strconv.Itoa(max(v.Skip()-size, 0))})
	}
	if more {
		links = append(links, Link{Text: v.T("Next page"), URL: v.path + "?skip=" + strconv.Itoa(v.Skip()+size)})
	}
	return links
}

// Upload returns the form's file.
func (s *Submission) Upload(limit int64, tooLarge error) ([]byte, error) {
	file, _, err := s.File()
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return nil, fault.New(fault.Malformed, "The upload was broken off")
	} else if int64(len(content)) > limit {
		return nil, tooLarge
	}
	return content, nil
}

// Choices returns stored values as options.
func Choices[S ~string](v *Visit, values ...S) []ui.Option {
	options := make([]ui.Option, len(values))
	for i, value := range values {
		options[i] = ui.Option{Value: string(value), Label: v.Word(value)}
	}
	return options
}

// OrNone puts the choice of nothing before options.
func OrNone(options []ui.Option) []ui.Option { return ui.Optional("–", options) }

// Join puts dots between the parts that are not empty.
func Join(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " · ")
}
