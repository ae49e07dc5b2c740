package markup

import (
	"strconv"
	"strings"
)

// Text returns the document without markup. Every link shows its address.
func (d *Document) Text(f Filling) string {
	if d.verbatim != nil {
		return f.inlineText(d.verbatim)
	}
	return f.blockText(d.blocks, "\n\n")
}

// Skeleton returns the text with its placeholders as they are typed.
func (d *Document) Skeleton() string {
	f := Filling{Values: map[string]string{}}
	var note func([]node)
	note = func(nodes []node) {
		for _, n := range nodes {
			if n.kind == value {
				f.Values[n.text] = "{" + n.text + "}"
			}
			note(n.address)
			note(n.children)
		}
	}
	note(d.blocks)
	return d.Text(f)
}

func (f Filling) blockText(blocks []node, between string) string {
	var parts []string
	for _, b := range blocks {
		if part := f.oneBlockText(b); part != "" {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, between)
}

func (f Filling) oneBlockText(b node) string {
	var lines []string
	switch b.kind {
	case rule:
		return "---"
	case quote:
		return "> " + strings.ReplaceAll(f.blockText(b.children, "\n\n"), "\n", "\n> ")
	case bullets, numbered:
		for i, entry := range b.children {
			marker := "- "
			if b.kind == numbered {
				marker = strconv.Itoa(b.number+i) + ". "
			}
			indent := "\n" + strings.Repeat(" ", len(marker))
			lines = append(lines, marker+strings.ReplaceAll(f.blockText(entry.children, "\n"), "\n", indent))
		}
	default:
		for _, line := range linesOf(b.children) {
			if isButton(line) {
				lines = append(lines, f.linkText(line[0], ": ", ""))
			} else {
				lines = append(lines, f.inlineText(line))
			}
		}
	}
	return strings.TrimSpace(strings.Join(lines, "\n"))
}

func (f Filling) inlineText(nodes []node) string {
	var out strings.Builder
	f.writeText(&out, nodes)
	return out.String()
}

func (f Filling) writeText(out *strings.Builder, nodes []node) {
	for _, n := range nodes {
		switch n.kind {
		case words:
			out.WriteString(n.text)
		case value:
			out.WriteString(f.Values[n.text])
		case lineBreak:
			out.WriteByte('\n')
		case link:
			out.WriteString(f.linkText(n, " (", ")"))
		default:
			f.writeText(out, n.children)
		}
	}
}

// linkText puts a link's address behind its label, between two marks.
func (f Filling) linkText(n node, opening, closing string) string {
	label, address := f.inlineText(n.children), f.target(n)
	if address == "" {
		address = f.inlineText(n.address)
	}
	address = strings.TrimPrefix(strings.TrimPrefix(address, "mailto:"), "tel:")
	if label == "" || label == address {
		return address
	}
	return label + opening + address + closing
}
