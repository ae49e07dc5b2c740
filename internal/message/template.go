package message

import (
	"embed"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/kith-crm/kith/internal/text"
)

//go:embed templates/*.toml
var templateFiles embed.FS

// A template is one file in templates/, named as drafts name it, with its wording in every language.
type template struct {
	Class Class `toml:"class"`
	// Farewell lets the message reach a customer who is being erased.
	Farewell bool                      `toml:"farewell"`
	Wording  map[text.Language]wording `toml:"wording"`
}

type wording struct {
	Subject string `toml:"subject"`
	Text    string `toml:"text"`
}

var templates = loadTemplates()

func loadTemplates() map[string]template {
	loaded := map[string]template{}
	files, _ := fs.Glob(templateFiles, "templates/*.toml")
	for _, file := range files {
		source, _ := templateFiles.ReadFile(file)
		var t template
		if err := toml.Unmarshal(source, &t); err != nil {
			panic(file + ": " + err.Error())
		}
		loaded[strings.TrimSuffix(path.Base(file), ".toml")] = t
	}
	return loaded
}

var placeholder = regexp.MustCompile(`\{[a-z_]+\}`)

func (t template) render(channel Channel, language text.Language, values Values) (subject, body string) {
	w, translated := t.Wording[language]
	if !translated {
		w = t.Wording[text.English]
	}
	if channel == Email {
		subject = values.fill(w.Subject)
	}
	return subject, values.fill(strings.TrimSpace(w.Text))
}

// fill replaces placeholders in one pass, so a value that looks like one stays text.
func (v Values) fill(pattern string) string {
	return placeholder.ReplaceAllStringFunc(pattern, func(name string) string { return v[name[1:len(name)-1]] })
}

func (v Values) with(more Values) Values {
	joined := Values{}
	maps.Copy(joined, v)
	maps.Copy(joined, more)
	return joined
}
