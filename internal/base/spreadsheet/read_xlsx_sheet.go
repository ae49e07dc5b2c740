package spreadsheet

import (
	"encoding/xml"
	"regexp"
	"strconv"
	"strings"
)

// richText collects the text of a cell or a shared string: its <t> and <v> elements, without the
// phonetic guides that Japanese workbooks add.
type richText struct {
	text             []byte
	inText, phonetic bool
}

// read reports whether the text is still of a sane size.
func (t *richText) read(token xml.Token) bool {
	switch token := token.(type) {
	case xml.StartElement:
		t.inText = token.Name.Local == "t" || token.Name.Local == "v"
		t.phonetic = t.phonetic || token.Name.Local == "rPh"
	case xml.EndElement:
		t.inText = false
		t.phonetic = t.phonetic && token.Name.Local != "rPh"
	case xml.CharData:
		if t.inText && !t.phonetic {
			t.text = append(t.text, token...)
		}
	}
	return len(t.text) <= maxRowSize
}

// escaped is how a workbook writes characters that XML cannot hold.
var escaped = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

func (t *richText) take() string {
	text := string(t.text)
	t.text = t.text[:0]
	if !strings.Contains(text, "_x") {
		return text
	}
	return escaped.ReplaceAllStringFunc(text, func(code string) string {
		r, _ := strconv.ParseInt(code[2:6], 16, 32)
		return string(rune(r))
	})
}

// sheetReader turns a sheet's tokens into rows.
type sheetReader struct {
	*workbook
	row         Row
	size        int
	column      int
	kind, style string
	text        richText
}

func (w *workbook) rows(sheet string, yield func(Row) bool) error {
	s := &sheetReader{workbook: w}
	return w.scan(w.sheets[sheet], func(token xml.Token) (bool, error) {
		if !s.text.read(token) {
			return false, errDamaged
		}
		switch token := token.(type) {
		case xml.StartElement:
			s.begin(token)
		case xml.EndElement:
			switch token.Name.Local {
			case "c":
				return true, s.endCell()
			case "row":
				return yield(s.row), nil
			}
		}
		return true, nil
	})
}

// begin notes where a row or a cell lies. One that does not say follows the one before.
func (s *sheetReader) begin(element xml.StartElement) {
	switch element.Name.Local {
	case "row":
		line, _ := strconv.Atoi(attribute(element, "r"))
		s.row, s.column, s.size = Row{Line: max(min(line, 1<<30), s.row.Line+1)}, -1, 0
	case "c":
		column := 0
		for _, letter := range attribute(element, "r") {
			if 'A' <= letter && letter <= 'Z' && column < 1<<20 {
				column = column*26 + int(letter-'A') + 1
			}
		}
		s.column, s.kind, s.style = max(column-1, s.column+1), attribute(element, "t"), attribute(element, "s")
		s.text.take()
	}
}

func (s *sheetReader) endCell() error {
	value, err := s.value(s.text.take())
	if err != nil || value == "" {
		return err
	}
	if s.column >= MaxColumns {
		return tooManyColumns(s.row.Line)
	}
	s.size += len(value)
	if s.size > maxRowSize || s.column < len(s.row.Cells) {
		return errDamaged
	}
	s.row.Cells = append(append(s.row.Cells, make([]string, s.column-len(s.row.Cells))...), value)
	return nil
}

func (s *sheetReader) value(text string) (string, error) {
	switch {
	case text == "":
		return "", nil
	case s.kind == "s":
		index, err := strconv.Atoi(text)
		if err != nil || index < 0 || index >= len(s.sharedEnds) {
			return "", errDamaged
		}
		start := uint32(0)
		if index > 0 {
			start = s.sharedEnds[index-1]
		}
		return string(s.shared[start:s.sharedEnds[index]]), nil
	case s.kind == "b":
		return strconv.FormatBool(text == "1"), nil
	case s.kind == "" || s.kind == "n":
		var format numberFormat
		if style, err := strconv.Atoi(s.style); err == nil && style >= 0 && style < len(s.formats) {
			format = s.formats[style]
		}
		return format.apply(text, s.epoch), nil
	default:
		return text, nil
	}
}
