package ui

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Effects says what an operation does, with names and amounts, a line to each. The same lines are shown before and
// after it, so they have no tense: "From the wallet: CHF 30.00".
type Effects []string

func (e Effects) digest() string {
	sum := sha256.Sum256([]byte(strings.Join(e, "\n")))
	return hex.EncodeToString(sum[:8])
}

// Question makes a form's Preview from a question to the database. Whatever it writes is rolled back.
func Question[T any](question func(*postgres.Tx, T) (Effects, error)) func(*Context) (Effects, error) {
	return func(c *Context) (Effects, error) {
		var input T
		if err := c.Read(&input); err != nil {
			return nil, err
		}
		var effects Effects
		err := c.Tx(func(tx *postgres.Tx) (err error) {
			if effects, err = question(tx, input); err != nil {
				return err
			}
			return errRollBack
		})
		if !errors.Is(err, errRollBack) {
			return nil, err
		}
		return effects, nil
	}
}

var errRollBack = errors.New("a preview changes nothing")

// Previewed gives a form an operation that says its effects, and returns the form. The page shows the effects before
// and after. The operation commits only if they are those that the person has seen, and otherwise the page asks again.
func Previewed[T any](f *Form, operation func(*postgres.Tx, T) (Effects, error)) *Form {
	return PreviewedCreate(f, func(tx *postgres.Tx, input T) (uuid.UUID, Effects, error) {
		effects, err := operation(tx, input)
		return tx.Actor.OrgID, effects, err
	}, nil)
}

// PreviewedCreate is to Previewed what Create is to Transact.
func PreviewedCreate[T any](
	f *Form, operation func(*postgres.Tx, T) (uuid.UUID, Effects, error), page func(uuid.UUID) string,
) *Form {
	f.binding = true
	f.Preview = Question(func(tx *postgres.Tx, input T) (Effects, error) {
		_, effects, err := operation(tx, input)
		return effects, err
	})
	f.Do = func(c *Context) error {
		// This stands if the operation has run before, with an outcome that may have been no success.
		if !f.Quiet {
			c.Say(Plain, c.T("This was already sent. The page shows how things stand now."))
		}
		return Create(func(tx *postgres.Tx, input T) (uuid.UUID, error) {
			id, effects, err := operation(tx, input)
			if err != nil {
				return uuid.Nil, err
			}
			// A program that posts the form has seen no preview, and does not send the field.
			if c.Form.Has(seenField) && c.Form.Get(seenField) != effects.digest() {
				return uuid.Nil, effectsChanged{effects}
			}
			if !f.Quiet {
				c.sayDone(f, effects)
			}
			return id, nil
		}, page)(c)
	}
	return f
}

// effectsChanged rolls back an operation whose effects the person has not seen.
type effectsChanged struct{ Effects }

func (effectsChanged) Error() string { return "the effects differ from the preview" }

// A preview is the block that answers a form's input.
type preview struct {
	FormID  string
	Effects Effects
	Refusal string
	// Binding makes it tell the form what has been seen.
	Binding bool
}

func (preview) template() string { return "preview" }

// Seen returns what the form sends back.
func (p preview) Seen() string { return When(p.Effects != nil, p.Effects.digest()) }

func (c *Context) previewOf(f *Form) (preview, error) {
	shown := f.emptyPreview()
	if f.Preview == nil || f.binding && !form.Complete(f.Fields, c.Form) {
		return shown, nil
	}
	effects, err := c.previewWithinLimit(f)
	switch {
	case fault.Has(err, fault.Internal):
		return preview{}, err
	case err != nil:
		shown.Refusal = c.reasonIn(f, fault.From(err))
	default:
		shown.Effects = append(Effects{}, effects...)
	}
	return shown, nil
}

// previewWithinLimit counts the refused previews of a form that has a limit. They would otherwise be a way to try gift
// card codes without end.
func (c *Context) previewWithinLimit(f *Form) (Effects, error) {
	if f.Limit.Action == "" {
		return f.Preview(c)
	}
	counter, db := f.Limit.Rate.Of(f.Limit.Action, "previews of "+c.Actor.ID.String()), c.App.DB.Unscoped(c.Context())
	if err := counter.Check(db); err != nil {
		return nil, err
	}
	effects, refusal := f.Preview(c)
	if refusal == nil {
		return effects, nil
	}
	return nil, cmp.Or(counter.Take(db), refusal)
}

// askAgain shows the effects of the posted form, over a button that sends it again as it is.
func (c *Context) askAgain(effects Effects) error {
	f := c.posted
	again := &Form{
		Submit: f.Submit, Danger: f.Danger, Cancel: cmp.Or(When(f.ID == "", c.Page.Back), c.screenURL("")),
		target: c.Gin.Request.URL.RequestURI(),
	}
	for _, name := range slices.Sorted(maps.Keys(c.Form)) {
		if !strings.HasPrefix(name, "_") {
			again.Fields = append(again.Fields, form.Of(form.Hidden, name).With(c.Form[name]...))
		}
	}
	again.Fields = append(again.Fields, form.Of(form.Hidden, seenField).With(effects.digest()))
	card := Card{Narrow: true, Text: c.T(f.Confirm), Blocks: []Block{preview{Effects: effects}, again}}
	page := &Page{Title: c.T(cmp.Or(f.Submit, "Save")), Subtitle: c.Page.Subtitle, Back: again.Cancel}
	if c.Form.Get(seenField) != "" {
		c.status = http.StatusConflict
		page.Blocks = []Block{
			Notice{Tone: Warn, Text: c.T("Things have changed since you looked. Please check again.")},
		}
	}
	page.Blocks = append(page.Blocks, card)
	c.Page = page
	return nil
}
