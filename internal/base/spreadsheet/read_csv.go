package spreadsheet

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/transform"

	"github.com/kith-crm/kith/internal/base/fault"
)

const sampleSize = 64 << 10

var (
	// separatorLine is how a file tells Excel its separator.
	separatorLine = regexp.MustCompile(`^(?i)"?sep=([^\r\n])"?[,;\t]*(\r\n|\r|\n)`)
	markup        = regexp.MustCompile(`^\s*(?i:<(\?xml|!doctype|html|table|meta)|[\[{]\s*["{]|\{\\rtf)`)
)

// CheckSeparator refuses what cannot separate cells.
func CheckSeparator(separator string) error {
	if len(separator) != 1 || separator[0] >= utf8.RuneSelf || strings.ContainsAny(separator, "\"\r\n\x00") {
		return fault.Field("separator", "separator must be one character, such as a comma, a semicolon or a tab")
	}
	return nil
}

// chooseEncoding prefers what the file says about itself to the given encoding, and that to a guess.
func chooseEncoding(source io.Reader, head []byte, given string) (string, error) {
	if marked := markedEncoding(head); marked != "" {
		return marked, nil
	}
	if bytes.Count(head, []byte{0}) > len(head)/100+1 {
		return "", fault.New(fault.Invalid, "This is not a text file or a workbook. Import a CSV, TSV or XLSX file.")
	}
	if given != "" {
		return given, nil
	}
	return guessEncoding(source)
}

func openText(source io.ReaderAt, size int64, head []byte, dialect Dialect) (*File, error) {
	encoding, err := chooseEncoding(io.NewSectionReader(source, 0, size), head, dialect.Encoding)
	if err != nil {
		return nil, err
	}
	f := &File{Dialect: Dialect{Encoding: encoding, Separator: dialect.Separator}}
	decoded := func() (io.Reader, error) {
		d, err := decoder(f.Encoding)
		if err != nil {
			return nil, err
		}
		return transform.NewReader(io.NewSectionReader(source, 0, size), d), nil
	}

	text, err := decoded()
	if err != nil {
		return nil, err
	}
	whole, err := io.ReadAll(io.LimitReader(text, sampleSize))
	if err != nil {
		return nil, err
	}
	sample, firstLine := bytes.TrimLeft(whole, "\uFEFF"), 1
	if markup.Match(sample) {
		return nil, fault.New(fault.Invalid, "This is a web page, XML or JSON, whatever its name says. "+
			"Open it in its program, and save it as CSV or XLSX.")
	}
	cards := vCardStart.Match(sample)
	if hint := separatorLine.FindSubmatch(sample); hint != nil {
		sample, firstLine = sample[len(hint[0]):], 2
		if f.Separator == "" {
			f.Separator = string(hint[1])
		}
	}
	if f.Separator == "" {
		f.Separator = guessSeparator(sample)
	}
	if err := CheckSeparator(f.Separator); err != nil {
		return nil, err
	}
	f.rows = func(_ string, yield func(Row) bool) error {
		text, err := decoded()
		if err != nil {
			return err
		}
		if _, err := io.CopyN(io.Discard, text, int64(len(whole)-len(sample))); err != nil {
			return err
		}
		if cards {
			return splitCards(text, yield)
		}
		return split(text, f.Separator[0], firstLine, yield)
	}
	return f, nil
}

// guessSeparator picks the one that gives the most rows the same number of cells, and then the most cells.
func guessSeparator(sample []byte) string {
	best, bestRows, bestWidth := ",", 0, 0
	for _, separator := range []string{"\t", ";", ",", "|"} {
		widths := map[int]int{}
		// The sample may end inside a quoted cell; the rows before that are enough.
		_ = split(bytes.NewReader(sample), separator[0], 1, func(row Row) bool {
			widths[len(row.Cells)]++
			return true
		})
		for width, rows := range widths {
			if width > 1 && (rows > bestRows || rows == bestRows && width > bestWidth) {
				best, bestRows, bestWidth = separator, rows, width
			}
		}
	}
	return best
}

// A splitter reads separated text. Unlike encoding/csv it takes lone carriage returns as line ends,
// and bounds what an unclosed quote can swallow.
type splitter struct {
	source    *bufio.Reader
	separator byte
	line      int
	text      []byte // the row's cells, end to end
	ends      []int
}

func split(source io.Reader, separator byte, firstLine int, yield func(Row) bool) error {
	s := &splitter{source: bufio.NewReaderSize(source, 64<<10), separator: separator, line: firstLine}
	for {
		row := Row{Line: s.line}
		err := s.row()
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		text, start := string(s.text), 0
		row.Cells = make([]string, len(s.ends))
		for i, end := range s.ends {
			row.Cells[i], start = text[start:end], end
		}
		if !yield(row) || err != nil {
			return nil //nolint:nilerr // the only error left is the end of the file
		}
	}
}

// row reads up to a line end, and returns io.EOF with the last row.
func (s *splitter) row() error {
	s.text, s.ends = s.text[:0], s.ends[:0]
	for start := 0; ; {
		b, err := s.next()
		switch {
		case err != nil, b == '\n':
			s.ends = append(s.ends, len(s.text))
			return err
		case b == s.separator && len(s.ends) < MaxColumns:
			start = len(s.text)
			s.ends = append(s.ends, start)
		case b == s.separator:
			// Spreadsheets pad rows with thousands of separators; only content out there is refused.
		case len(s.ends) >= MaxColumns:
			return tooManyColumns(s.line)
		case b == '"' && len(bytes.TrimLeft(s.text[start:], " ")) == 0:
			if err := s.quoted(start); err != nil {
				return err
			}
		case len(s.text) >= maxRowSize:
			return fault.New(fault.Invalid, "Line %d is longer than %d KB", s.line, maxRowSize>>10)
		default:
			s.text = append(s.text, b)
		}
	}
}

// quoted reads to the closing quote. If more text follows it, as in "Bob" Smith, the quotes were text.
func (s *splitter) quoted(start int) error {
	s.text = s.text[:start]
	opened := s.line
	for len(s.text) < maxRowSize {
		b, err := s.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return err
		}
		if b != '"' {
			s.text = append(s.text, b)
			continue
		}
		ahead, _ := s.source.Peek(16)
		if len(ahead) > 0 && ahead[0] == '"' {
			s.text = append(s.text, b)
			_, _ = s.source.Discard(1)
			continue
		}
		ahead = bytes.TrimLeft(ahead, " ")
		if len(ahead) > 0 && ahead[0] != s.separator && ahead[0] != '\r' && ahead[0] != '\n' {
			s.text = append(s.text[:start], `"`+string(s.text[start:])+`"`...)
		}
		return nil
	}
	return fault.New(fault.Invalid, "Line %d opens a quotation mark that is never closed", opened)
}

// next returns a byte, with every kind of line end as one \n.
func (s *splitter) next() (byte, error) {
	b, err := s.source.ReadByte()
	if b == '\r' {
		if ahead, _ := s.source.Peek(1); len(ahead) == 1 && ahead[0] == '\n' {
			_, _ = s.source.Discard(1)
		}
		b = '\n'
	}
	if b == '\n' {
		s.line++
	}
	return b, err
}

// blank also covers the end-of-file byte of DOS programs.
func blank(cell string) bool { return strings.TrimSpace(cell) == "" || cell == "\x1a" }
