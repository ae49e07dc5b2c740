package spreadsheet

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"mime/quotedprintable"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/transform"
)

var vCardStart = regexp.MustCompile(`^\s*(?i:begin:vcard)`)

// cardHeaders name the cells that a vCard is read into. Its addresses and numbers follow in as many as it has room for.
var cardHeaders = []string{
	"Full name", "Last name", "First name", "Middle name", "Company", "Birthday", "Gender", "Language", "Categories",
	"Notes", "Street line 2", "Street", "City", "State", "Postal code", "Country", "Email", "Email 2",
	"Phone 1 - Label", "Phone 1 - Value", "Phone 2 - Label", "Phone 2 - Value", "Phone 3 - Label", "Phone 3 - Value",
}

// cardColumns say where the parts of each property's value go. An empty name drops a part.
var cardColumns = map[string][]string{
	"FN": {"Full name"}, "N": {"Last name", "First name", "Middle name"}, "ORG": {"Company"}, "BDAY": {"Birthday"},
	"GENDER": {"Gender"}, "LANG": {"Language"}, "CATEGORIES": {"Categories"}, "NOTE": {"Notes"},
	"ADR": {"", "Street line 2", "Street", "City", "State", "Postal code", "Country"},
}

// A card is one vCard as a row.
type card struct{ Row }

func (c card) cell(header string) *string { return &c.Cells[slices.Index(cardHeaders, header)] }

// splitCards reads vCards of the versions 2.1, 3 and 4 as a list. Its header has the line 0.
func splitCards(source io.Reader, yield func(Row) bool) error {
	if !yield(Row{Cells: slices.Clone(cardHeaders)}) {
		return nil
	}
	lines := &unfolder{splitter: splitter{source: bufio.NewReaderSize(source, 64<<10), line: 1}}
	var open *card
	for {
		line := lines.line
		property, err := lines.property()
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		begins := strings.EqualFold(strings.TrimSpace(property), "BEGIN:VCARD")
		// A card that lacks its end is a person all the same.
		if open != nil && !begins {
			open.add(property)
		}
		if open != nil && (begins || err != nil) && !yield(open.Row) || err != nil {
			return nil //nolint:nilerr // the only error left is the end of the file
		}
		if begins {
			open = &card{Row{Line: line, Cells: make([]string, len(cardHeaders))}}
		}
	}
}

// An unfolder joins the lines that a long property was folded into.
type unfolder struct{ splitter }

// property reads the next one, and returns io.EOF with the last. It drops what is past the size of a row, as photos
// are.
func (u *unfolder) property() (string, error) {
	u.text = u.text[:0]
	for {
		b, err := u.next()
		if err != nil {
			return string(u.text), err
		}
		if b != '\n' {
			if len(u.text) < maxRowSize {
				u.text = append(u.text, b)
			}
			continue
		}
		ahead, _ := u.source.Peek(1)
		switch {
		case bytes.HasSuffix(u.text, []byte("=")) && isQuotedPrintable(string(u.text[:min(len(u.text), 200)])):
			u.text = u.text[:len(u.text)-1]
		case len(ahead) == 1 && (ahead[0] == ' ' || ahead[0] == '\t'):
			_, _ = u.source.Discard(1)
		default:
			return string(u.text), nil
		}
	}
}

func isQuotedPrintable(property string) bool {
	head, _, _ := strings.Cut(property, ":")
	return strings.Contains(strings.ToUpper(head), "QUOTED-PRINTABLE")
}

var (
	// cardProperty has a property's name without its group, its parameters, and its value.
	cardProperty = regexp.MustCompile(`^(?s)(?:[\w-]+\.)?([\w-]+)((?:;(?:"[^"]*"|[^:"])*)?):(.*)$`)
	cardCharset  = regexp.MustCompile(`CHARSET=([\w-]+)`)
	cardEscapes  = strings.NewReplacer(`\\`, `\`, `\n`, "\n", `\N`, "\n", `\,`, ",", `\;`, ";", `\:`, ":")
)

func (c card) add(property string) {
	found := cardProperty.FindStringSubmatch(property)
	if found == nil {
		return
	}
	name, parameters, value := strings.ToUpper(found[1]), strings.ToUpper(found[2]), found[3]
	if isQuotedPrintable(property) {
		value = unquote(value, parameters)
	}
	columns := cardColumns[name]
	switch {
	case name == "EMAIL":
		c.addEmail(cardEscapes.Replace(value), strings.Contains(parameters, "PREF"))
	case name == "TEL":
		c.addPhone(cardEscapes.Replace(value), parameters)
	case name == "ADR" && *c.cell("Street")+*c.cell("City") != "" && !strings.Contains(parameters, "HOME"):
	case name == "N", name == "ADR", name == "ORG", name == "GENDER":
		parts := splitValue(value)
		for i, header := range columns {
			if header != "" {
				*c.cell(header) = cardEscapes.Replace(Row{Cells: parts}.Cell(i))
			}
		}
	case columns != nil:
		*c.cell(columns[0]) = cardEscapes.Replace(value)
	}
}

func (c card) addEmail(address string, preferred bool) {
	first, second := c.cell("Email"), c.cell("Email 2")
	switch {
	case *first == "", preferred:
		*first, *second = address, cmp.Or(*first, *second)
	case *second == "":
		*second = address
	}
}

func (c card) addPhone(number, parameters string) {
	var label string
	for _, known := range []string{"WORK", "HOME", "FAX", "IPHONE", "MOBILE", "CELL"} {
		if strings.Contains(parameters, known) {
			label = strings.ToLower(known)
		}
	}
	for i := slices.Index(cardHeaders, "Phone 1 - Label"); i < len(cardHeaders); i += 2 {
		if c.Cells[i+1] == "" || i+2 == len(cardHeaders) && label == "cell" {
			c.Cells[i], c.Cells[i+1] = label, number
			return
		}
	}
}

// splitValue cuts at the semicolons that are not escaped.
func splitValue(value string) (parts []string) {
	start := 0
	for i := 0; i < len(value); i++ {
		switch value[i] {
		case '\\':
			i++
		case ';':
			parts, start = append(parts, value[start:i]), i+1
		}
	}
	return append(parts, value[start:])
}

// unquote decodes a value of vCard 2.1, which phones still write.
func unquote(value, parameters string) string {
	raw, err := io.ReadAll(quotedprintable.NewReader(strings.NewReader(value)))
	if err != nil {
		return value
	}
	charset, _ := decoder(utf8Name)
	if named := cardCharset.FindStringSubmatch(parameters); named != nil && CheckEncoding(named[1]) == nil {
		charset, _ = decoder(named[1])
	}
	decoded, _, err := transform.Bytes(charset, raw)
	if err != nil {
		return value
	}
	return strings.ReplaceAll(string(decoded), "\r\n", "\n")
}
