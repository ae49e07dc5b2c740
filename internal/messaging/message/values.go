package message

import (
	"maps"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/messaging/markup"
)

// Values fill a template's {placeholders}.
//
// Who reads a message, and in which language, is known only when it leaves. So a built-in template takes some values in
// a neutral form, and writes them out then:
//
//	{date}    a date.Date
//	{time}    a time in RFC 3339, with the offset of the zone to show it in
//	{amount}  what money.Format returns
//	{before}  any of the three
//	{until}   the same
//	{note}    the names of sentences in the catalogue, with spaces between. They may have placeholders of their own
type Values map[string]string

var neutralNames = []string{"date", "time", "amount", "before", "until"}

// plainSeparators keeps an amount from making an SMS Unicode, which would halve its length.
var plainSeparators = strings.NewReplacer("’", "'", "\u00a0", " ", "\u202f", " ")

// writtenOut returns the values with their dates and amounts as people write them.
func (v Values) writtenOut(locale i18n.Locale, channel Channel) Values {
	written := v.with(nil)
	for _, name := range neutralNames {
		if v[name] == "" {
			continue
		}
		written[name] = writeOut(v[name], locale)
		if channel == SMS {
			written[name] = plainSeparators.Replace(written[name])
		}
	}
	var sentences []string
	for name := range strings.FieldsSeq(v["note"]) {
		if i18n.Messages.Has("note." + name) {
			sentences = append(sentences, written.fill(i18n.Messages.Text(locale.Language, "note."+name)))
		}
	}
	if sentences != nil {
		written["note"] = strings.Join(sentences, " ")
	}
	return written
}

func writeOut(value string, locale i18n.Locale) string {
	if day, err := time.Parse(time.DateOnly, value); err == nil {
		return locale.Day(day)
	}
	if moment, err := time.Parse(time.RFC3339, value); err == nil {
		return locale.Moment(moment)
	}
	code, figure, _ := strings.Cut(value, " ")
	if amount, valid := money.ParseScaled(figure, money.Digits(code)); valid && money.Format(amount, code) == value {
		return locale.Amount(amount, code)
	}
	return value
}

// fill replaces placeholders in one pass, so a value that looks like one stays text.
func (v Values) fill(pattern string) string {
	return markup.Placeholder.ReplaceAllStringFunc(pattern, func(name string) string { return v[name[1:len(name)-1]] })
}

func (v Values) with(more Values) Values {
	joined := make(Values, len(v)+len(more))
	maps.Copy(joined, v)
	maps.Copy(joined, more)
	return joined
}
