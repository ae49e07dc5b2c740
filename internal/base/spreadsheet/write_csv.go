package spreadsheet

import (
	"encoding/csv"
	"io"
	"strings"
)

type csvWriter struct {
	out    *csv.Writer
	record []string
}

func newCSV(w io.Writer, headers []Cell) (*csvWriter, error) {
	// Without the byte order mark Excel reads the file in the system's old code page.
	if _, err := io.WriteString(w, "\uFEFF"); err != nil {
		return nil, err
	}
	c := &csvWriter{out: csv.NewWriter(w)}
	return c, c.Write(headers...)
}

func (c *csvWriter) Write(row ...Cell) error {
	c.record = c.record[:0]
	for _, cell := range row {
		if !cell.number {
			cell.value = Guard(cell.value)
		}
		c.record = append(c.record, cell.value)
	}
	return c.out.Write(c.record)
}

func (c *csvWriter) Close() error {
	c.out.Flush()
	return c.out.Error()
}

// Guard puts an apostrophe before text that a spreadsheet would take for a formula.
func Guard(value string) string {
	if looksLikeFormula(value) {
		return "'" + value
	}
	return value
}

// Unguard reverses Guard, for reading a CSV file that Kith wrote.
func Unguard(value string) string {
	if strings.HasPrefix(value, "'") && looksLikeFormula(value) {
		return value[1:]
	}
	return value
}

// looksLikeFormula looks past apostrophes, so that text which starts with its own survives Unguard.
func looksLikeFormula(value string) bool {
	value = strings.TrimLeft(value, "' ")
	return value != "" && strings.IndexByte("=+-@\t\r\n", value[0]) >= 0
}
