package spreadsheet

import (
	"encoding/xml"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// epoch is the day that a workbook's dates count from.
type epoch int

const (
	epoch1900 epoch = iota
	epoch1904
)

// SerialDate returns the moment that a spreadsheet in the usual date system means by a number.
func SerialDate(serial float64) time.Time { return epoch1900.at(serial) }

func (e epoch) at(serial float64) time.Time {
	start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if e == epoch1904 {
		start = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	} else if serial >= 0 && serial < 60 {
		serial++ // spreadsheets count a 29 February 1900
	}
	days := math.Floor(serial)
	return start.AddDate(0, 0, int(days)).Add(time.Duration(math.Round((serial-days)*86400)) * time.Second)
}

// numberFormat is what a cell's format says about its meaning.
type numberFormat struct {
	date bool
	// digits is the width that a format such as 00000 pads to. Postcodes keep their zeros that way.
	digits int
}

var (
	literals   = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)
	zeroPadded = regexp.MustCompile(`^0{2,20}$`)
)

func parseFormat(id int, code string) numberFormat {
	if code == "" { // built in; those from 27 on are East Asian dates
		return numberFormat{date: 14 <= id && id <= 17 || id == 22 || 27 <= id && id <= 36 || 50 <= id && id <= 58}
	}
	code = strings.ToLower(literals.ReplaceAllString(code, ""))
	if zeroPadded.MatchString(code) {
		return numberFormat{digits: len(code)}
	}
	return numberFormat{date: strings.ContainsAny(code, "dy") && !strings.Contains(code, "standard")}
}

func (w *workbook) readStyles() error {
	codes, section := map[int]string{}, ""
	return w.elements("xl/styles.xml", func(e xml.StartElement) {
		id, _ := strconv.Atoi(attribute(e, "numFmtId"))
		switch name := e.Name.Local; {
		case name == "numFmts" || name == "cellStyleXfs" || name == "cellXfs" || name == "dxfs":
			section = name
		case name == "numFmt" && section == "numFmts":
			codes[id] = attribute(e, "formatCode")
		case name == "xf" && section == "cellXfs":
			w.formats = append(w.formats, parseFormat(id, codes[id]))
		}
	})
}

// apply writes a stored number as plain digits, or as an ISO date.
func (f numberFormat) apply(stored string, e epoch) string {
	const lastSerial = 2_958_465 // 31 December 9999
	number, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil, math.IsNaN(number), math.Abs(number) >= 1e15: // past the digits that a spreadsheet keeps
		return stored
	case f.date && math.Abs(number) <= lastSerial:
		return strings.TrimSuffix(e.at(number).Format(time.DateTime), " 00:00:00")
	}
	plain := strconv.FormatFloat(number, 'f', -1, 64)
	if number >= 0 && len(plain) < f.digits && !strings.Contains(plain, ".") {
		return strings.Repeat("0", f.digits-len(plain)) + plain
	}
	return plain
}
