// Package markup turns the wording of a message, in plain text or in Markdown, into text and into HTML for mail.
//
// A wording is parsed before its {placeholders} are filled in, so a value never becomes markup.
package markup

import (
	"net/url"
	"regexp"
	"strings"
	"sync"
)

// Document is a parsed wording. It never changes, so all messages of a campaign share one.
type Document struct {
	blocks []node
	// verbatim is the whole of a plain text, which keeps its spacing.
	verbatim []node
}

type kind int

const (
	words     kind = iota // text
	value                 // text is the placeholder's name
	lineBreak             //
	italic                // children
	bold                  // children
	link                  // address, with children as its label
	bareLink              // the same, where the label is the address as it was typed
	picture               // address, with children as its description
	paragraph             // children
	heading               // children, and its level in number
	quote                 // children are blocks
	bullets               // children are items
	numbered              // the same, from number on
	item                  // children are blocks
	rule                  //
)

type node struct {
	kind              kind
	text              string
	number            int
	address, children []node
}

// Filling is what differs from one message to the next.
type Filling struct {
	Values map[string]string
	// Links has the address of each value that may be followed. Any other stays text, whatever it looks like.
	Links map[string]string
	// Buttons has the label of each such link that becomes a button where it ends a line.
	Buttons map[string]string
	// Code names the value that the reader has to copy.
	Code string
	// Figures names the values, such as an amount, that no line should end in the middle of.
	Figures []string
	// BaseURL stands before an address that begins with a slash.
	BaseURL string
}

var (
	// Placeholder matches a {name}.
	Placeholder = regexp.MustCompile(`\{[a-z_]+\}`)
	webAddress  = regexp.MustCompile(`https?://[^\s<>"]*[^\s<>".,;:!?)]`)
	blankLines  = regexp.MustCompile(`\n\s*\n`)
)

// maxCached is how many documents are kept. All are forgotten when there are more.
const maxCached = 256

type source struct {
	text     string
	markdown bool
}

var cache = struct {
	sync.Mutex
	documents map[source]*Document
}{documents: map[source]*Document{}}

// Parse returns the document of a wording. Any text has one.
func Parse(text string, markdown bool) *Document {
	key := source{text, markdown}
	cache.Lock()
	d := cache.documents[key]
	cache.Unlock()
	if d != nil {
		return d
	}
	if markdown {
		d = parseMarkdown(text)
	} else {
		d = parsePlain(strings.TrimSpace(text))
	}
	cache.Lock()
	defer cache.Unlock()
	if len(cache.documents) >= maxCached {
		clear(cache.documents)
	}
	cache.documents[key] = d
	return d
}

func parsePlain(text string) *Document {
	fields := func(s string) []node {
		return split(s, Placeholder, asWords, func(name string) node {
			return node{kind: value, text: strings.Trim(name, "{}")}
		})
	}
	d := &Document{verbatim: fields(text)}
	for _, lines := range blankLines.Split(text, -1) {
		p := node{kind: paragraph}
		for line := range strings.SplitSeq(lines, "\n") {
			p.children = append(append(p.children, withLinks(strings.TrimSpace(line), fields)...),
				node{kind: lineBreak})
		}
		p.children = p.children[:len(p.children)-1]
		d.blocks = append(d.blocks, p)
	}
	return d
}

func asWords(text string) []node { return []node{{kind: words, text: text}} }

// withLinks finds the web addresses in a text. Fields finds the placeholders in its parts.
func withLinks(text string, fields func(string) []node) []node {
	return split(text, webAddress, fields, func(address string) node {
		parts := fields(address)
		return node{kind: bareLink, address: parts, children: parts}
	})
}

// split makes nodes of what a pattern matches in a text, and of what lies between.
func split(text string, pattern *regexp.Regexp, between func(string) []node, match func(string) node) (nodes []node) {
	done := 0
	for _, span := range pattern.FindAllStringIndex(text, -1) {
		if span[0] > done {
			nodes = append(nodes, between(text[done:span[0]])...)
		}
		nodes, done = append(nodes, match(text[span[0]:span[1]])), span[1]
	}
	if done < len(text) {
		nodes = append(nodes, between(text[done:])...)
	}
	return nodes
}

var (
	linkStart    = regexp.MustCompile(`^(?i:https?://[^/]|mailto:.|tel:.|/[^/\\])`)
	pictureStart = regexp.MustCompile(`^(?i:https://[^/]|/[^/\\])`)
)

// target returns where a link or a picture leads, or "" if that is nowhere that a mail may lead.
func (f Filling) target(n node) string {
	var address strings.Builder
	for i, part := range n.address {
		switch {
		case part.kind == words:
			address.WriteString(strings.ReplaceAll(part.text, " ", "%20"))
		case n.kind == picture: // a mail program fetches it unasked, so it tells nothing about the reader
			return ""
		case i > 0:
			address.WriteString(strings.ReplaceAll(url.QueryEscape(f.Values[part.text]), "+", "%20"))
		case f.Links[part.text] == "":
			return ""
		default:
			address.WriteString(f.Links[part.text])
		}
	}
	switch target := address.String(); {
	case n.kind == picture && !pictureStart.MatchString(target), !linkStart.MatchString(target):
		return ""
	case target[0] == '/':
		return f.BaseURL + target
	default:
		return target
	}
}

// BadAddress returns the first address, as it was typed, of a link or a picture that cannot work.
func (d *Document) BadAddress() (address string, found bool) { return badAddressIn(d.blocks) }

func badAddressIn(nodes []node) (string, bool) {
	for _, n := range nodes {
		fromValue := n.kind == link && len(n.address) > 0 && n.address[0].kind == value
		if (n.kind == link || n.kind == picture) && !fromValue && (Filling{}).target(n) == "" {
			var typed strings.Builder
			for _, part := range n.address {
				if part.kind == value {
					part.text = "{" + part.text + "}"
				}
				typed.WriteString(part.text)
			}
			return typed.String(), true
		}
		if address, found := badAddressIn(n.children); found {
			return address, true
		}
	}
	return "", false
}

// linesOf splits the children of a paragraph at its line breaks.
func linesOf(nodes []node) (lines [][]node) {
	start := 0
	for i, n := range nodes {
		if n.kind == lineBreak {
			lines, start = append(lines, nodes[start:i]), i+1
		}
	}
	return append(lines, nodes[start:])
}

// isButton reports whether a line is a link and nothing else. A picture that is a link stays a picture.
func isButton(line []node) bool {
	return len(line) == 1 && line[0].kind == link && len(line[0].children) > 0 && line[0].children[0].kind != picture
}
