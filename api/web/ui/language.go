package ui

import (
	"fmt"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/sales/product"
)

// Key marks an English text that is translated later, so that the test of translations finds it.
func Key(english string) string { return english }

// T translates one of Kith's own texts, and fills its verbs with args. Some texts are put together from names,
// where no search of the source finds them, so a missing one is logged.
func (c *Context) T(english string, args ...any) string {
	if english == "" {
		return ""
	}
	if !Translated(english) {
		c.App.Log.WarnContext(c.Context(), "a text has no translation", "text", english)
	}
	return i18n.Pages.Text(c.Language, english, args...)
}

// Translated reports whether the catalogue has an English text.
func Translated(english string) bool { return i18n.Pages.Has(english) }

// Word translates one of Kith's stored values, of any string type: past_due is looked up as "Past due".
func (c *Context) Word(value any) string { return c.T(Phrase(fmt.Sprint(value))) }

// Term is Word for a name that need not be one of Kith's, such as that of a template or of a column.
func (c *Context) Term(name any) string { return i18n.Pages.Text(c.Language, Phrase(fmt.Sprint(name))) }

// Phrase returns the English text for a name or a stored value: First name for first_name.
func Phrase(name string) string { return form.Phrase(name) }

// Every says how often a membership renews.
func (c *Context) Every(i product.Interval) string {
	if i.IntervalCount == 1 {
		return c.T("per " + string(i.IntervalUnit))
	}
	return c.T("every %d "+string(i.IntervalUnit)+"s", i.IntervalCount)
}
