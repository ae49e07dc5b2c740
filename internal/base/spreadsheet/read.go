// Package spreadsheet reads and writes CSV, TSV and XLSX files in constant memory.
//
// It reads files as people save them, as rows of text, and writes nothing to disk, since the files hold
// personal data. In what it writes, text stays text even if it looks like a formula, and numbers stay numbers.
package spreadsheet

import (
	"bytes"
	"io"
	"iter"

	"github.com/kith-crm/kith/internal/base/fault"
)

// The limits on a file. MaxSize also holds for a workbook once it is unpacked.
const (
	MaxSize    = 500 << 20
	MaxColumns = 1000
	maxRowSize = 256 << 10
)

const zipMagic = "PK\x03\x04"

// Dialect says how a file is read. Open detects whatever the caller leaves empty.
type Dialect struct {
	Encoding  string `json:"encoding,omitempty" doc:"Such as utf-8, utf-16le, windows-1252 or macintosh"`
	Separator string `json:"separator,omitempty" doc:"One character"`
	Sheet     string `json:"sheet,omitempty" doc:"A sheet's name"`
}

// Row is a row that is not empty. Line is its number as an editor or a spreadsheet shows it.
type Row struct {
	Line  int
	Cells []string
}

// File is an opened list.
type File struct {
	Dialect
	// Sheets lists a workbook's sheets, the visible ones first.
	Sheets []string

	rows func(sheet string, yield func(Row) bool) error
}

// ErrTooLarge refuses a file past MaxSize.
var ErrTooLarge = fault.New(fault.TooLarge,
	"The file is larger than 500 MB, packed or unpacked. Split it into several.")

// foreign are the starts of files that people mistake for lists, and what to do about each.
var foreign = []struct{ magic, advice string }{
	{"%PDF", "This is a PDF. Export the list from its program as CSV or XLSX."},
	{
		"\xd0\xcf\x11\xe0", "This is an old Excel file (.xls) or a password-protected workbook. " +
			"Save it as .xlsx without a password, or as CSV.",
	},
	{"\x1f\x8b", "This is a gzip archive. Unpack it, and import the list inside."},
	{"7z\xbc\xaf", "This is a 7-Zip archive. Unpack it, and import the list inside."},
	{"Rar!\x1a", "This is a RAR archive. Unpack it, and import the list inside."},
	{"\x89PNG", "This is a picture. Import a CSV or XLSX file."},
	{"\xff\xd8\xff", "This is a picture. Import a CSV or XLSX file."},
	{"SQLite format", "This is a database. Export its customers as CSV."},
}

// Open looks at a file's content, not its name. A refusal whose Field is set names the part of the
// Dialect that the caller has to choose.
func Open(source io.ReaderAt, size int64, dialect Dialect) (*File, error) {
	if size > MaxSize {
		return nil, ErrTooLarge
	}
	head := make([]byte, min(size, 4096))
	if _, err := io.ReadFull(io.NewSectionReader(source, 0, size), head); err != nil {
		return nil, err
	}
	for _, format := range foreign {
		if bytes.HasPrefix(head, []byte(format.magic)) {
			return nil, fault.New(fault.Invalid, "%s", format.advice)
		}
	}
	if bytes.HasPrefix(head, []byte(zipMagic)) {
		return openWorkbook(source, size, dialect.Sheet)
	}
	return openText(source, size, head, dialect)
}

// Rows reads the file from its start. An error ends the sequence.
func (f *File) Rows() iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		err := f.rows(f.Sheet, func(row Row) bool {
			for len(row.Cells) > 0 && blank(row.Cells[len(row.Cells)-1]) {
				row.Cells = row.Cells[:len(row.Cells)-1]
			}
			return len(row.Cells) == 0 || yield(row, nil)
		})
		if err != nil {
			yield(Row{}, err)
		}
	}
}

// Cell returns a cell, or nothing if the row ends before it.
func (r Row) Cell(column int) string {
	if column < len(r.Cells) {
		return r.Cells[column]
	}
	return ""
}

// ColumnName returns the letters of a column that is counted from 0: A, B, … Z, AA.
func ColumnName(column int) string {
	name := string(rune('A' + column%26))
	if column >= 26 {
		return ColumnName(column/26-1) + name
	}
	return name
}

func tooManyColumns(line int) error {
	return fault.New(fault.Invalid, "Line %d has more than %d columns", line, MaxColumns)
}
