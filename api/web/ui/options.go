package ui

import (
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Option is a choice in a form.
type Option = form.Option

// Words returns stored values as options.
func Words[S ~string](c *Context, values ...S) []Option {
	options := make([]Option, len(values))
	for i, value := range values {
		options[i] = Option{Value: string(value), Label: c.Word(value)}
	}
	return options
}

// Translate returns options whose labels are English in the reader's language.
func Translate(c *Context, english ...Option) []Option {
	options := make([]Option, len(english))
	for i, option := range english {
		options[i] = Option{Value: option.Value, Label: c.T(option.Label)}
	}
	return options
}

// OptionsOf returns the rows of a list that has names as options.
func OptionsOf[R any](tx *postgres.Tx, list postgres.List[R]) ([]Option, error) {
	rows, err := list.Names(tx)
	if err != nil {
		return nil, err
	}
	options := make([]Option, len(rows))
	for i, row := range rows {
		options[i] = Option{Value: row.ID.String(), Label: row.Name}
	}
	return options, nil
}

// Names holds what some rows are called.
type Names map[uuid.UUID]string

// Of returns the name of a row that may be missing.
func (n Names) Of(id *uuid.UUID) string { return n[postgres.IDOf(id)] }

// NamesOf reads all names in the whole list of one of the organisation's short tables, once in a transaction.
func NamesOf[R any](tx *postgres.Tx, list postgres.List[R]) (Names, error) {
	type namesOf struct{ _ *R }
	return postgres.Memo(tx, namesOf{}, func() (Names, error) {
		rows, err := list.Names(tx)
		if err != nil {
			return nil, err
		}
		names := Names{}
		for _, row := range rows {
			names[row.ID] = row.Name
		}
		return names, nil
	})
}

// Optional puts the choice of nothing before options.
func Optional(label string, options []Option) []Option {
	return append([]Option{{Label: label}}, options...)
}

// OrNone is Optional with a dash.
func OrNone(options []Option) []Option { return Optional("–", options) }

// Without returns options less the one for a row.
func Without(options []Option, id uuid.UUID) []Option {
	return slices.DeleteFunc(slices.Clone(options), func(option Option) bool { return option.Value == id.String() })
}

// LabelOf returns what the option with a value is called.
func LabelOf(options []Option, value string) string {
	for _, option := range options {
		if option.Value == value {
			return option.Label
		}
	}
	return ""
}

// FirstOf returns the value that a browser chooses by itself.
func FirstOf(options []Option) string {
	if len(options) == 0 {
		return ""
	}
	return options[0].Value
}

// LanguageOptions lists the languages under their own names.
func LanguageOptions() []Option {
	return []Option{
		{Value: "en", Label: "English"},
		{Value: "de", Label: "Deutsch"},
		{Value: "fr", Label: "Français"},
		{
			Value: "it",
			Label: "Italiano",
		},
		{Value: "id", Label: "Bahasa Indonesia"},
		{Value: "ms", Label: "Bahasa Melayu"},
	}
}
