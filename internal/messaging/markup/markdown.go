package markup

import (
	"bufio"
	"crypto/rand"
	"html"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/parser"
	goldhtml "github.com/yuin/goldmark/renderer/html"
	goldtext "github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
)

// maxDepth is how deeply lists and quotations nest. What lies deeper is shown at that depth.
const maxDepth = 5

// dialect is CommonMark without code, HTML, underlined headings and references. Those stay text, as someone who has
// never heard of Markdown expects.
var dialect = parser.NewParser(
	parser.WithBlockParsers(
		util.Prioritized(parser.NewThematicBreakParser(), 200),
		util.Prioritized(parser.NewListParser(), 300),
		util.Prioritized(parser.NewListItemParser(), 400),
		util.Prioritized(parser.NewATXHeadingParser(), 600),
		util.Prioritized(parser.NewBlockquoteParser(), 800),
		util.Prioritized(indentedToo{parser.NewParagraphParser()}, 1000),
	),
	parser.WithInlineParsers(
		util.Prioritized(parser.NewLinkParser(), 200),
		util.Prioritized(parser.NewAutoLinkParser(), 300),
		util.Prioritized(parser.NewEmphasisParser(), 500),
		util.Prioritized(extension.NewLinkifyParser(), 999),
	),
)

// indentedToo reads as a paragraph what would be code, and would otherwise be lost.
type indentedToo struct{ parser.BlockParser }

func (indentedToo) CanAcceptIndentedLine() bool { return true }

// While Markdown is parsed, a word stands in for each placeholder. It cannot be guessed, so no escape can spell one.
var (
	standInPrefix = "x" + strings.ToLower(rand.Text())
	standIn       = regexp.MustCompile(standInPrefix + `[0-9]+x`)
)

// A converter turns goldmark's tree into nodes.
type converter struct {
	source []byte
	names  map[string]string // of the placeholders, by their stand-ins
}

func parseMarkdown(text string) *Document {
	c := converter{names: map[string]string{}}
	c.source = []byte(Placeholder.ReplaceAllStringFunc(text, func(name string) string {
		word := standInPrefix + strconv.Itoa(len(c.names)) + "x"
		c.names[word] = strings.Trim(name, "{}")
		return word
	}))
	return &Document{blocks: c.blocks(dialect.Parse(goldtext.NewReader(c.source)), 0)}
}

func (c converter) blocks(parent ast.Node, depth int) (nodes []node) {
	for child := parent.FirstChild(); child != nil; child = child.NextSibling() {
		switch child := child.(type) {
		case *ast.Paragraph, *ast.TextBlock:
			nodes = append(nodes, node{kind: paragraph, children: c.inlines(child, true)})
		case *ast.Heading:
			nodes = append(nodes, node{kind: heading, number: child.Level, children: c.inlines(child, true)})
		case *ast.ThematicBreak:
			nodes = append(nodes, node{kind: rule})
		default:
			nodes = append(nodes, c.container(child, depth)...)
		}
	}
	return nodes
}

func (c converter) container(n ast.Node, depth int) []node {
	if depth >= maxDepth {
		return c.blocks(n, depth)
	}
	list, isList := n.(*ast.List)
	if !isList {
		return []node{{kind: quote, children: c.blocks(n, depth+1)}}
	}
	converted := node{kind: bullets, number: list.Start}
	if list.IsOrdered() {
		converted.kind = numbered
	}
	for entry := list.FirstChild(); entry != nil; entry = entry.NextSibling() {
		converted.children = append(converted.children, node{kind: item, children: c.blocks(entry, depth+1)})
	}
	return []node{converted}
}

// inlines converts a node's children. Within a link, mayLink is false.
func (c converter) inlines(parent ast.Node, mayLink bool) (nodes []node) {
	var run []byte // goldmark cuts a text wherever markup might have begun
	endRun := func() {
		if mayLink {
			nodes = append(nodes, withLinks(unescape(run), c.fields)...)
		} else {
			nodes = append(nodes, c.fields(unescape(run))...)
		}
		run = nil
	}
	for child := parent.FirstChild(); child != nil; child = child.NextSibling() {
		text, isText := child.(*ast.Text)
		if !isText {
			endRun()
			nodes = append(nodes, c.inline(child, mayLink)...)
			continue
		}
		run = append(run, text.Value(c.source)...)
		if text.SoftLineBreak() || text.HardLineBreak() {
			endRun()
			nodes = append(nodes, node{kind: lineBreak})
		}
	}
	endRun()
	return nodes
}

func (c converter) inline(n ast.Node, mayLink bool) []node {
	switch n := n.(type) {
	case *ast.Emphasis:
		if n.Level > 1 {
			return []node{{kind: bold, children: c.inlines(n, mayLink)}}
		}
		return []node{{kind: italic, children: c.inlines(n, mayLink)}}
	case *ast.Image:
		return []node{{kind: picture, address: c.address(n.Destination), children: c.inlines(n, false)}}
	case *ast.Link:
		if mayLink {
			return []node{{kind: link, address: c.address(n.Destination), children: c.inlines(n, false)}}
		}
	case *ast.AutoLink:
		label, address := c.fields(string(n.Label(c.source))), string(n.URL(c.source))
		if n.AutoLinkType == ast.AutoLinkEmail {
			address = "mailto:" + address
		}
		if mayLink {
			return []node{{kind: bareLink, address: c.fields(address), children: label}}
		}
		return label
	}
	return c.inlines(n, false)
}

func (c converter) address(destination []byte) []node {
	address := unescape(destination)
	if strings.HasPrefix(address, "www.") {
		address = "https://" + address
	}
	return c.fields(address)
}

func (c converter) fields(text string) []node {
	return split(text, standIn, asWords, func(word string) node { return node{kind: value, text: c.names[word]} })
}

// unescape resolves backslashes and entities. Goldmark does that only on the way to HTML.
func unescape(source []byte) string {
	if !slices.ContainsFunc(source, func(b byte) bool { return b == '\\' || b == '&' }) {
		return string(source)
	}
	var escaped strings.Builder
	w := bufio.NewWriter(&escaped)
	goldhtml.DefaultWriter.Write(w, source)
	_ = w.Flush() // it writes to memory
	return html.UnescapeString(escaped.String())
}

var (
	special     = regexp.MustCompile(Placeholder.String() + "|" + webAddress.String() + `|[\\*_\[\]<&]`)
	blockMarker = regexp.MustCompile(`(?m)^([ \t]*)(?:([#>+-])|([0-9]+)([.)]))`)
)

// FromPlain returns Markdown that says what a plain text says. Most texts are that already.
func FromPlain(text string) string {
	if slices.Equal(strings.Fields(parseMarkdown(text).Skeleton()), strings.Fields(text)) {
		return text
	}
	text = special.ReplaceAllStringFunc(text, func(found string) string {
		switch {
		case len(found) == 1:
			return `\` + found
		case found[0] == '{':
			return found
		}
		return "<" + found + ">"
	})
	return blockMarker.ReplaceAllString(text, `${1}${3}\${2}${4}`)
}
