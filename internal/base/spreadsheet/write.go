package spreadsheet

import (
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/internal/base/text"
)

// Format is a kind of file. It is also the file's extension.
type Format string

// The formats.
const (
	CSV  Format = "csv"
	XLSX Format = "xlsx"
	// ZIP is no format of one table, but that of an archive of them.
	ZIP Format = "zip"
)

// ParseFormat reads a format's name. The default is CSV.
func ParseFormat(name string) (Format, error) {
	if name == "" {
		return CSV, nil
	}
	return text.OneOf("format", CSV, XLSX)(Format(strings.ToLower(name)))
}

// ContentType returns the format's media type.
func (f Format) ContentType() string {
	if f == ZIP {
		return "application/zip"
	}
	if f == XLSX {
		return "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
	}
	return "text/csv; charset=utf-8"
}

// Cell is one value. The zero Cell is empty.
type Cell struct {
	value  string
	number bool
}

// Text returns a cell that is never computed or converted.
func Text[T ~string](value T) Cell { return Cell{value: string(value)} }

// Texts returns a row of text cells.
func Texts(values ...string) []Cell {
	cells := make([]Cell, len(values))
	for i, value := range values {
		cells[i] = Text(value)
	}
	return cells
}

var decimal = regexp.MustCompile(`^-?\d+(\.\d+)?$`)

// spreadsheetDigits is the precision of a spreadsheet's numbers.
const spreadsheetDigits = 15

// Number returns a numeric cell for a decimal such as -5.00. Anything else is text, and so is a number
// with more digits than a spreadsheet keeps.
func Number(value string) Cell {
	digits := len(strings.TrimPrefix(value, "-")) - strings.Count(value, ".")
	return Cell{value: value, number: digits <= spreadsheetDigits && decimal.MatchString(value)}
}

// Int returns a numeric cell.
func Int(value int64) Cell { return Number(strconv.FormatInt(value, 10)) }

// Amount returns minor units as a number with the currency's decimals: -500 with 2 is -5.00.
func Amount(minor int64, decimals int) Cell {
	digits, negative := strings.CutPrefix(strconv.FormatInt(minor, 10), "-")
	if decimals > 0 {
		digits = strings.Repeat("0", max(0, decimals+1-len(digits))) + digits
		digits = digits[:len(digits)-decimals] + "." + digits[len(digits)-decimals:]
	}
	if negative {
		digits = "-" + digits
	}
	return Number(digits)
}

// Writer writes a table's rows.
type Writer interface {
	Write(row ...Cell) error
	// Close completes the file. It does not close what the file is written to.
	Close() error
}

// NewWriter starts a table with a row of headers.
func NewWriter(w io.Writer, format Format, headers ...string) (Writer, error) {
	if format == XLSX {
		return newWorkbook(w, Texts(headers...), rowsPerSheet)
	}
	return newCSV(w, Texts(headers...))
}
