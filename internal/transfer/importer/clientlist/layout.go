// Package clientlist makes sense of a customer list: where its header is, what its columns mean, how
// its dates are written, and what each row says. It needs no database.
package clientlist

import (
	"cmp"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
)

const (
	// MaxRows is the most rows of customers that a file may have.
	MaxRows = 2_000_000
	// headSize is how many rows from the top are searched for the header.
	headSize   = 50
	maxSamples = 3
	maxSheets  = 20
)

// The refusals of a file that has no rows.
var (
	ErrEmpty  = fault.New(fault.Invalid, "The file is empty")
	ErrNoRows = fault.New(fault.Invalid, "The file has a header but no customers")
)

// Choices are what the person importing has decided. Whatever they leave open is detected.
type Choices struct {
	spreadsheet.Dialect
	Kind         ListKind  `json:"kind,omitempty" doc:"customers, the default, passes, memberships, balances, gift-cards, visits or notes"`
	FlipBalances bool      `json:"flip_balances,omitempty" doc:"A positive balance in the file is a debt"`
	HeaderLine   int       `json:"header_line,omitempty" doc:"The line of the column names, or -1 if there is none"`
	DateOrder    DateOrder `json:"date_order,omitempty" doc:"day_first or month_first, for the columns that do not show it"`
	// Mapping overrides the suggestions, by a column's header or letter.
	Mapping map[string]Target `json:"mapping,omitempty" doc:"Targets by a column's header or letter. The empty target ignores a column."`
	// DateOrders decide single columns, by header or letter, whatever their values show.
	DateOrders map[string]DateOrder `json:"date_orders,omitempty"`
	// Saved is a saved mapping. Unlike Mapping it may name columns and fields that are not there.
	Saved map[string]Target `json:"-"`
}

// Column is one column as it will be read.
type Column struct {
	Letter    string    `json:"letter"`
	Header    string    `json:"header"`
	Target    Target    `json:"target" doc:"Empty if the column is not imported"`
	DateOrder DateOrder `json:"date_order,omitempty"`
	Samples   []string  `json:"samples"`

	// What the survey has found out about its values.
	decimalMark  byte
	tagSeparator string
	// label is the column that says what kind of phone number this one has, if it is labelled.
	label    int
	labelled bool
}

// Name is how messages refer to the column.
func (c Column) Name() string { return cmp.Or(c.Header, c.Letter) }

// Layout is how a file will be read.
type Layout struct {
	spreadsheet.Dialect
	Kind       ListKind `json:"kind,omitempty"`
	Sheets     []string `json:"sheets,omitempty"`
	HeaderLine int      `json:"header_line" doc:"-1 if there is none"`
	Columns    []Column `json:"columns"`
	Rows       int      `json:"rows" doc:"Rows below the header"`
	Ignored    int      `json:"ignored_lines" doc:"Totals, footers and repeated headers"`
}

// Unmapped names the columns that have a header or values, and are not imported.
func (l Layout) Unmapped() []string {
	names := []string{}
	for _, column := range l.Columns {
		if column.Target == Ignore && (column.Header != "" || len(column.Samples) > 0) {
			names = append(names, column.Name())
		}
	}
	return names
}

// List is a surveyed file.
type List struct {
	Layout
	// LastLine is that of the last row.
	LastLine int
	// ShownOrder is the order of day and month that the file's own dates show, if they do.
	ShownOrder DateOrder
	// MayHaveMinors is false if the birth dates rule that out.
	MayHaveMinors bool

	flipBalances bool
	file         *spreadsheet.File
	rules        Rules
	// sources lists each target's columns, the best first.
	sources map[Target][]int
	// own marks an export of Kith's, in which N/A is what somebody typed.
	own bool
}

// Open reads a file once to settle its layout. A refusal whose Field is set is a question: it names
// the choice that would answer it. The list is returned with it, as far as it is known.
func Open(source io.ReaderAt, size int64, choices Choices, rules Rules) (*List, error) {
	l := &List{rules: rules, flipBalances: choices.FlipBalances}
	l.Kind = cmp.Or(choices.Kind, Customers)
	var err error
	if l.file, err = spreadsheet.Open(source, size, choices.Dialect); err != nil {
		return l, err
	}
	words := rules.vocabulary(l.Kind)
	head, err := l.chooseSheet(words, choices.Sheet != "")
	l.Dialect, l.Sheets = l.file.Dialect, l.file.Sheets
	if err != nil {
		return l, err
	}
	if len(head) == 0 {
		return l, ErrEmpty
	}
	if err := l.findColumns(head, words, choices.HeaderLine); err != nil {
		return l, err
	}
	if err := l.assign(words, choices); err != nil {
		return l, err
	}
	return l, l.survey(choices)
}

func (l *List) head() (rows []spreadsheet.Row, err error) {
	for row, err := range l.file.Rows() {
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
		if len(rows) == headSize {
			break
		}
	}
	return rows, nil
}

// chooseSheet takes the first sheet that looks like a list, since many workbooks start with a cover.
func (l *List) chooseSheet(words vocabulary, chosen bool) ([]spreadsheet.Row, error) {
	if chosen || len(l.file.Sheets) < 2 {
		return l.head()
	}
	for _, sheet := range l.file.Sheets[:min(len(l.file.Sheets), maxSheets)] {
		l.file.Sheet = sheet
		head, err := l.head()
		if err != nil {
			return nil, err
		}
		if _, recognised := bestHeader(head, words); recognised >= 2 {
			return head, nil
		}
	}
	l.file.Sheet = l.file.Sheets[0]
	return l.head()
}

// bestHeader returns the first of the rows with the most different known column names.
func bestHeader(head []spreadsheet.Row, words vocabulary) (header spreadsheet.Row, recognised int) {
	for _, row := range head {
		if slices.ContainsFunc(row.Cells, isEmail) {
			continue
		}
		targets := map[Target]bool{}
		for _, cell := range row.Cells {
			if g, ok := words.recognise(cell); ok {
				targets[g.target] = true
			}
		}
		if len(targets) > recognised {
			header, recognised = row, len(targets)
		}
	}
	return header, recognised
}

func isEmail(cell string) bool {
	if !strings.Contains(cell, "@") {
		return false
	}
	_, err := contact.ParseEmail(cell)
	return err == nil
}

func (l *List) findColumns(head []spreadsheet.Row, words vocabulary, chosenLine int) error {
	header, recognised := bestHeader(head, words)
	widest := slices.MaxFunc(head, func(a, b spreadsheet.Row) int { return len(a.Cells) - len(b.Cells) })
	switch {
	case chosenLine > 0:
		i := slices.IndexFunc(head, func(row spreadsheet.Row) bool { return row.Line == chosenLine })
		if i < 0 {
			return fault.Field(
				"header_line",
				"header_line must be one of the first %d lines that are not empty",
				headSize,
			)
		}
		header = head[i]
	case chosenLine < 0, recognised == 0 && slices.ContainsFunc(widest.Cells, isEmail):
		header = spreadsheet.Row{Line: -1, Cells: make([]string, len(widest.Cells))}
	case recognised == 0:
		header = widest
	}
	l.HeaderLine, l.Columns = header.Line, make([]Column, len(header.Cells))
	for i, cell := range header.Cells {
		column := Column{Letter: spreadsheet.ColumnName(i), Header: shorten(tidy(cell)), Samples: []string{}}
		for _, row := range head {
			sample := tidy(row.Cell(i))
			if row.Line > header.Line && sample != "" && len(column.Samples) < maxSamples {
				column.Samples = append(column.Samples, shorten(sample))
			}
		}
		l.Columns[i] = column
	}
	return nil
}

func shorten(text string) string {
	const limit = 200
	return strings.ToValidUTF8(text[:min(len(text), limit)], "")
}

// Body reads the rows below the header, without totals, footers and repeats of the header.
func (l *List) Body() iter.Seq2[spreadsheet.Row, error] { return l.rows(new(int)) }

func (l *List) rows(ignored *int) iter.Seq2[spreadsheet.Row, error] {
	return func(yield func(spreadsheet.Row, error) bool) {
		for row, err := range l.file.Rows() {
			switch {
			case err == nil && row.Line <= l.HeaderLine:
			case err == nil && (l.repeatsHeader(row) || isFooter(row)):
				*ignored++
			case !yield(row, err):
				return
			}
		}
	}
}

func (l *List) repeatsHeader(row spreadsheet.Row) bool {
	isHeader := func(cell string, column Column) bool { return tidy(cell) == column.Header }
	return slices.EqualFunc(row.Cells, l.Columns, isHeader)
}

var footerWords = regexp.MustCompile(`^(?i:(grand |sub)?total[e]?|totaux|summe|gesamt\pL*|anzahl|count|sum|nombre|` +
	`exported|exportiert|exporté|esportato|generated|created|printed|erstellt|gedruckt|report|page \d+|seite \d+|` +
	`end of|\d+ (records?|rows?|clients?|customers?|kunden|einträge|clienti))(?:[^\pL@]|$)`)

// isFooter recognises a rule drawn with dashes, and a line that starts like a footer and has nothing but
// figures after that.
func isFooter(row spreadsheet.Row) bool {
	if !slices.ContainsFunc(row.Cells, func(cell string) bool { return strings.Trim(cell, "-=_*` ") != "" }) {
		return true
	}
	first := slices.IndexFunc(row.Cells, func(cell string) bool { return strings.TrimSpace(cell) != "" })
	words := func(cell string) bool { return strings.ContainsFunc(cell, unicode.IsLetter) }
	if first < 0 || slices.ContainsFunc(row.Cells[first+1:], words) || isEmail(row.Cells[first]) {
		return false
	}
	return footerWords.MatchString(tidy(row.Cells[first]))
}
