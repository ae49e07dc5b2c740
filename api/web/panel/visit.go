package panel

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/session"
)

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

// here returns the screen's address, or one below it.
func (v *Visit) here(below string) string {
	return strings.TrimSuffix(v.path+below+"?"+v.Gin.Request.URL.RawQuery, "?")
}

// T translates one of Kith's own texts. Many are put together from names, where no search of the
// source finds them, so a missing one is logged, and the tests read the log.
func (v *Visit) T(english string, args ...any) string {
	if english != "" && !ui.Translated(english) {
		v.App.Log.WarnContext(v.Context(), "a text has no translation", "text", english)
	}
	return v.request.T(english, args...)
}

// Word translates a stored value, such as past_due.
func (v *Visit) Word(value any) string { return v.T(ui.Phrase(fmt.Sprint(value))) }

// Every says how often a membership renews.
func (v *Visit) Every(i product.Interval) string {
	each, every := "per "+string(i.IntervalUnit), "every %d "+string(i.IntervalUnit)+"s"
	if i.IntervalCount == 1 {
		return v.T(each)
	}
	return v.T(every, i.IntervalCount)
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

// OrNone puts the choice of nothing before options.
func OrNone(options []ui.Option) []ui.Option { return ui.Optional("–", options) }
