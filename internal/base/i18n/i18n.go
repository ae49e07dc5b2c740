// Package i18n is the catalogue of Kith's own texts, with a file in texts/ for each language.
//
// The English text is the key, so a text that has no translation shows in English. Its verbs are those of package
// fmt. A text that counts something has a form for each plural category of its language, and its first argument of
// type int chooses among them:
//
//	"in %d days" = { one = "in %d Tag", other = "in %d Tagen" }
package i18n

import (
	"embed"
	"fmt"
	"maps"
	"slices"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/feature/plural"
	"golang.org/x/text/language"
	"golang.org/x/text/message/catalog"

	"github.com/kith-crm/kith/internal/base/text"
)

// Section is a part of the catalogue. The same English word may have another translation in another section.
type Section string

// The sections.
const (
	Pages    Section = "pages"
	Refusals Section = "refusals"
	Messages Section = "messages" // keyed by name, not by their English text
	Invoices Section = "invoices"
	QRBills  Section = "qr_bills"
)

// Text returns a text in a language, with its verbs filled from args.
func (s Section) Text(in text.Language, key string, args ...any) string {
	format := texts.format(in, s.id(key), countIn(args))
	if format == "" {
		format = key
	}
	if len(args) == 0 {
		return format
	}
	return fmt.Sprintf(format, args...)
}

// Has reports whether the section knows a key.
func (s Section) Has(key string) bool { return texts.keys[s][key] }

// Keys lists the section's keys, sorted.
func (s Section) Keys() []string { return slices.Sorted(maps.Keys(texts.keys[s])) }

func (s Section) id(key string) string { return string(s) + ":" + key }

func countIn(args []any) int {
	for _, arg := range args {
		if count, isInt := arg.(int); isInt {
			return count
		}
	}
	return 0
}

//go:embed texts/*.toml
var files embed.FS

var texts = mustLoad()

type catalogue struct {
	builder *catalog.Builder
	keys    map[Section]map[string]bool
	tags    map[text.Language]language.Tag
}

// A file holds one language. A value is a text, or a table of plural forms.
type file map[Section]map[string]any

func readFile(in text.Language) (file, error) {
	source, err := files.ReadFile("texts/" + string(in) + ".toml")
	if err != nil {
		return nil, err
	}
	var f file
	if err := toml.Unmarshal(source, &f); err != nil {
		return nil, err
	}
	return f, nil
}

func mustLoad() catalogue {
	c := catalogue{
		builder: catalog.NewBuilder(),
		keys:    map[Section]map[string]bool{},
		tags:    map[text.Language]language.Tag{},
	}
	for _, in := range text.Languages {
		if err := c.add(in); err != nil {
			panic(fmt.Sprintf("texts/%s.toml: %v", in, err))
		}
	}
	return c
}

func (c catalogue) add(in text.Language) error {
	f, err := readFile(in)
	if err != nil {
		return err
	}
	c.tags[in] = language.Make(string(in))
	for section, entries := range f {
		if c.keys[section] == nil {
			c.keys[section] = map[string]bool{}
		}
		for key, value := range entries {
			c.keys[section][key] = true
			if err := c.builder.Set(c.tags[in], section.id(key), messageOf(value)); err != nil {
				return fmt.Errorf("%q: %w", key, err)
			}
		}
	}
	return nil
}

func messageOf(value any) catalog.Message {
	forms, counted := value.(map[string]any)
	if !counted {
		return catalog.String(fmt.Sprint(value))
	}
	var cases []any
	for _, category := range []string{"zero", "one", "two", "few", "many", "other"} {
		if form, present := forms[category]; present {
			cases = append(cases, category, form)
		}
	}
	return plural.Selectf(1, "%d", cases...)
}

// format returns a text with its verbs still in it, or nothing if the language lacks it. Printers of
// x/text are not used, because they would also group the digits of years and codes.
func (c catalogue) format(in text.Language, id string, count int) string {
	tag, known := c.tags[in]
	if !known {
		tag = language.English
	}
	chosen := choice{count: count}
	if c.builder.Context(tag, &chosen).Execute(id) != nil {
		return ""
	}
	return chosen.format
}

// A choice tells the catalogue what is counted, and receives the form that fits.
type choice struct {
	count  int
	format string
}

func (c *choice) Arg(int) any        { return c.count }
func (c *choice) Render(part string) { c.format += part }
