package ui

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/text"
)

var (
	//go:embed *.html
	templateFiles embed.FS
	//go:embed assets
	assetFiles embed.FS

	builtIn    = Templates(templateFiles)
	stylesheet = bundle("css", "text/css; charset=utf-8")
	script     = bundle("js", "text/javascript; charset=utf-8")
	icon       = bundle("svg", "image/svg+xml")
)

// asset is named after its content, so browsers can keep it for good.
type asset struct {
	URL, contentType string
	content          []byte
}

func concatenate(files embed.FS, pattern string) (all []byte) {
	names, _ := fs.Glob(files, pattern)
	for _, name := range names {
		content, _ := files.ReadFile(name)
		all = append(append(all, content...), '\n')
	}
	return all
}

func bundle(extension, contentType string) asset {
	content := concatenate(assetFiles, "assets/*."+extension)
	digest := sha256.Sum256(content)
	url := fmt.Sprintf("/assets/kith-%x.%s", digest[:6], extension)
	return asset{URL: url, contentType: contentType, content: content}
}

// ServeAssets adds the routes of the stylesheet, the script and the icon, of organisations' colours and of the frame
// for mail.
func ServeAssets(engine *gin.Engine) {
	engine.GET(colourPath+":name", serveColour)
	engine.GET(frameURL, serveFrame)
	for _, a := range []asset{stylesheet, script, icon} {
		engine.GET(a.URL, func(c *gin.Context) {
			c.Header("Cache-Control", "public, max-age=31536000, immutable")
			c.Data(http.StatusOK, a.contentType, a.content)
		})
	}
}

// Set is some parsed templates.
type Set struct{ templates *template.Template }

// Templates parses the .html files at the top of files.
func Templates(files fs.FS) Set {
	return Set{template.Must(template.New("").Funcs(template.FuncMap{
		"right":   func(heading string) bool { return strings.HasPrefix(heading, ">") },
		"heading": func(heading string) string { return strings.TrimPrefix(heading, ">") },
	}).ParseFS(files, "*.html"))}
}

// Block returns the block that a named template draws from data.
func (s Set) Block(name string, data any) Block { return custom{set: s, name: name, data: data} }

type custom struct {
	set  Set
	name string
	data any
}

func (b custom) template() string { return b.name }

// Draw renders a block.
func (c *Context) Draw(block Block) (template.HTML, error) {
	set, data := builtIn, any(block)
	switch block := block.(type) {
	case nil:
		return "", nil
	case custom:
		set, data = block.set, block.data
	case *Form:
		drawn, err := c.drawForm(block)
		if err != nil {
			return "", err
		}
		data = drawn
	case Forms:
		data = c.arrange(block)
	case Filter:
		data = c.drawFilter(block)
	case Action:
		if block.Form != nil && !block.Hidden {
			data = c.button(block.Form)
		}
	case Table:
		block.Columns = c.headings(block.Columns)
		data = block
	}
	var out bytes.Buffer
	err := set.templates.ExecuteTemplate(&out, block.template(), struct {
		C *Context
		V any
	}{c, data})
	return template.HTML(out.String()), err //nolint:gosec // html/template has escaped it
}

// headings translates a table's columns, and keeps the mark of those on the right.
func (c *Context) headings(english []string) []string {
	translated := make([]string, len(english))
	for i, column := range english {
		heading, right := strings.CutPrefix(column, ">")
		translated[i] = When(right, ">") + c.T(heading)
	}
	return translated
}

type layout struct {
	*Page
	Stylesheet, Script, Icon string
	Colours, Logo            string
	Flash                    *Notice
	LoggedIn                 bool
	Nav                      []navLink
	Languages                []Option
}

type navLink struct {
	NavEntry
	Current bool
}

// navigation returns the actor's entries. A group is named at its first, and the longest match is current.
func (c *Context) navigation() (links []navLink) {
	group, current := "", -1
	for _, entry := range c.Site.Nav {
		if !c.Is(entry.Roles) || entry.Hidden != nil && entry.Hidden(c) {
			continue
		}
		within := strings.HasPrefix(c.Gin.Request.URL.Path+"/", entry.URL+"/")
		if within && (current < 0 || len(entry.URL) > len(links[current].URL)) {
			current = len(links)
		}
		if entry.Group == group {
			entry.Group = ""
		}
		group = cmp.Or(entry.Group, group)
		links = append(links, navLink{NavEntry: entry})
	}
	if current >= 0 {
		links[current].Current = true
	}
	return links
}

func (c *Context) write(page *Page) {
	c.Language, c.Page = cmp.Or(c.Language, text.English), page
	colours, logo := c.look()
	html, err := c.Draw(builtIn.Block("layout", layout{
		Page: page, Stylesheet: stylesheet.URL, Script: script.URL, Icon: icon.URL, Flash: c.takeFlash(),
		LoggedIn: c.Org != nil && c.Is(actor.Everyone), Nav: c.navigation(), Languages: LanguageOptions(),
		Colours: colours, Logo: logo,
	}))
	if err != nil {
		status, refusal := c.Site.Judge(c.Context(), err)
		c.Gin.String(status, "%s", refusal.Message)
		return
	}
	c.Gin.Header("Content-Type", "text/html; charset=utf-8")
	c.Gin.Data(c.status, "", []byte(html))
}
