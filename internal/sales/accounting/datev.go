package accounting

import (
	"archive/zip"
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding/charmap"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// DATEV reads fields by position, so every line has all of them, and only those in use have a heading.
const (
	headerFields  = 31
	postingFields = 125
	debtorFields  = 254
	// maxBatchRows is what DATEV takes in one file.
	maxBatchRows = 99_999
	// lockField, if it is empty, may make DATEV lock a posting against corrections.
	lockField = 114

	postingHeadings = "Umsatz (ohne Soll/Haben-Kz);Soll/Haben-Kennzeichen;WKZ Umsatz;Kurs;Basis-Umsatz;" +
		"WKZ Basis-Umsatz;Konto;Gegenkonto (ohne BU-Schlüssel);BU-Schlüssel;Belegdatum;Belegfeld 1;Belegfeld 2;" +
		"Skonto;Buchungstext"
	debtorHeadings = "Konto;Name (Adressattyp Unternehmen);Unternehmensgegenstand;" +
		"Name (Adressattyp natürl. Person);Vorname (Adressattyp natürl. Person);Name (Adressattyp keine Angabe);" +
		"Adressattyp;Kurzbezeichnung;EU-Land;EU-UStID;Anrede;Titel/Akad. Grad;Adelstitel;Namensvorsatz;" +
		"Adressart;Straße;Postfach;Postleitzahl;Ort;Land;;;;;;;;;Telefon;;;;E-Mail"
)

// fields are those of one line that are not empty, by their position from 1.
type fields map[int]string

func (e *export) line(width int, values fields) {
	for position := 1; position <= width; position++ {
		if position > 1 {
			e.out.WriteByte(';')
		}
		for _, r := range values[position] {
			b, known := charmap.Windows1252.EncodeRune(r)
			if !known {
				b = '?'
			}
			e.out.WriteByte(b)
		}
	}
	e.out.WriteString("\r\n")
}

// quoted returns a text field: on one line, cut to DATEV's length, and no formula to a spreadsheet.
func quoted(text string, limit int) string {
	runes := []rune(spreadsheet.Guard(strings.Join(strings.Fields(text), " ")))
	return `"` + strings.ReplaceAll(string(runes[:min(limit, len(runes))]), `"`, `""`) + `"`
}

func compact(d date.Date) string { return strings.ReplaceAll(string(d), "-", "") }

func number(n int64) string { return strconv.FormatInt(n, 10) }

func (e *export) fiscalYear(day date.Date) date.Date {
	start := date.Date(fmt.Sprintf("%s-%02d-01", day[:len("2006")], e.books.FiscalYearStart))
	if start > day {
		return start.AddMonths(-12)
	}
	return start
}

// begin writes the header, from the fields that are particular to the kind of file, and the headings.
func (e *export) begin(header fields, width int, headings string) error {
	if e.books.DATEVConsultant == 0 || e.books.DATEVClient == 0 {
		return fault.New(
			fault.Blocked,
			"DATEV needs books.datev_consultant and books.datev_client in the billing settings",
		)
	}
	header[1], header[2], header[6] = `"EXTF"`, "700", strings.Replace(e.now.Format("20060102150405.000"), ".", "", 1)
	header[8], header[9] = `"RE"`, `"Kith"`
	header[11], header[12] = strconv.Itoa(e.books.DATEVConsultant), strconv.Itoa(e.books.DATEVClient)
	header[13], header[14] = compact(e.fiscalYear(e.to)), strconv.Itoa(e.books.AccountLength)
	e.line(headerFields, header)
	names := fields{}
	for i, name := range strings.Split(headings, ";") {
		names[i+1] = name
	}
	if width == postingFields {
		names[lockField] = "Festschreibung"
	}
	e.line(width, names)
	e.head = slices.Clone(e.out.Bytes())
	return nil
}

// breakBatch begins another file if the one before a row is full.
func (e *export) breakBatch(row int) {
	if row > 0 && row%maxBatchRows == 0 {
		e.batches = append(e.batches, e.out.Bytes())
		e.out = *bytes.NewBuffer(slices.Clone(e.head))
	}
}

// zipped returns the batches as one file.
func (e *export) zipped(file File) (File, error) {
	var content bytes.Buffer
	archive, name := zip.NewWriter(&content), strings.TrimSuffix(file.Name, ".csv")
	for i, batch := range append(e.batches, e.out.Bytes()) {
		w, err := archive.CreateHeader(&zip.FileHeader{
			Name: fmt.Sprintf("%s_%d.csv", name, i+1), Method: zip.Deflate, Modified: e.now,
		})
		if err != nil {
			return File{}, fmt.Errorf("add a batch: %w", err)
		}
		if _, err := w.Write(batch); err != nil {
			return File{}, fmt.Errorf("write a batch: %w", err)
		}
	}
	if err := archive.Close(); err != nil {
		return File{}, fmt.Errorf("end the archive: %w", err)
	}
	return File{Name: name + ".zip", ContentType: "application/zip", Content: content.Bytes()}, nil
}

// checkCode refuses a code whose account would lie among DATEV's creditors, which start with 7.
func (e *export) checkCode(code int64) error {
	if debtorAccount(e.books, code) >= 7*debtorAccount(e.books, 0) {
		return fault.New(
			fault.Blocked,
			"There are more customer codes than DATEV has debtor accounts: raise books.account_length",
		)
	}
	return nil
}

func (e *export) datevPostings(tx *postgres.Tx) error {
	// A posting's date has no year.
	if e.from[:len("2006")] != e.to[:len("2006")] || e.fiscalYear(e.from) != e.fiscalYear(e.to) {
		return fault.Field("?from", "from and to must lie in one calendar year and one fiscal year for DATEV")
	}
	currency := quoted(e.org.Currency, 3)
	header := fields{
		3: "21", 4: `"Buchungsstapel"`, 5: "13", 15: compact(e.from), 16: compact(e.to), 17: `"Kith"`,
		19: "1", 20: "0", 21: "0", 22: currency,
	}
	postings, err := e.journal(tx)
	if err != nil {
		return err
	}
	return e.writePostings(header, postings)
}

func (e *export) writePostings(header fields, postings []posting) error {
	if err := e.begin(header, postingFields, postingHeadings); err != nil {
		return err
	}
	for i := range postings {
		e.breakBatch(i)
		p := &postings[i]
		amount := strings.Replace(money.Decimal(p.Amount, e.org.Currency), ".", ",", 1)
		values := fields{
			1: amount, 2: `"S"`, 3: header[22], lockField: "0", 7: number(p.debit), 8: number(p.credit),
			10: p.Day.Start(time.UTC).Format("0201"), 11: quoted(p.Reference, 36), 14: quoted(p.text(), 60),
		}
		if key := e.books.Rates[p.VATRate].DATEVKey; key != 0 && p.VAT > 0 {
			values[9] = quoted(strconv.Itoa(key), 4)
		}
		e.line(postingFields, values)
		if err := e.checkCode(p.CustomerCode); err != nil {
			return err
		}
	}
	return nil
}

func (e *export) datevDebtors(tx *postgres.Tx) error {
	if err := e.begin(fields{3: "16", 4: `"Debitoren/Kreditoren"`, 5: "5"}, debtorFields, debtorHeadings); err != nil {
		return err
	}
	all, err := debtors(tx)
	if err != nil {
		return err
	}
	for i := range all {
		e.breakBatch(i)
		d := &all[i]
		e.line(debtorFields, fields{
			1: number(debtorAccount(e.books, d.Code)), 4: quoted(d.LastName, 30), 5: quoted(d.FirstName, 30),
			7: `"1"`, 15: `"STR"`, 16: quoted(d.Street, 36), 18: quoted(d.PostalCode, 10),
			19: quoted(d.City, 30), 20: quoted(d.Country, 2),
			29: quoted(strings.Replace(d.Phone, "+", "00", 1), 60), 33: quoted(d.Email, 60),
		})
		if err := e.checkCode(d.Code); err != nil {
			return err
		}
	}
	return nil
}
