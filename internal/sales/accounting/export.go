package accounting

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"strconv"
	"time"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Request asks for a file.
type Request struct {
	Format string `query:"format" default:"csv" enum:"csv,datev,sage,customers,datev_customers" doc:"The last two list customers with their codes"`
	From   string `query:"from" doc:"The first day; by default 1 January of the year of to"`
	To     string `query:"to" doc:"The last day; today by default"`
}

// File is an export.
type File struct {
	Name, ContentType string
	Content           []byte
}

type export struct {
	org      *org.Organisation
	books    billing.Books
	from, to date.Date
	now      time.Time
	out      bytes.Buffer
	// For DATEV: the lines that each file begins with, and the files before out.
	head    []byte
	batches [][]byte
}

// Export returns the postings of a period, or the customers that they refer to.
func Export(tx *postgres.Tx, r Request) (File, error) {
	o, err := org.Current(tx)
	if err != nil {
		return File{}, fmt.Errorf("read the organisation: %w", err)
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return File{}, fmt.Errorf("read the billing settings: %w", err)
	}
	from, err := date.Parse("from", r.From)
	if err != nil {
		return File{}, err
	}
	to, err := date.Parse("to", r.To)
	if err != nil {
		return File{}, err
	}
	e := &export{org: o, books: settings.Books, to: cmp.Or(to, o.Day(tx.Now)), now: tx.Now.In(o.Zone())}
	e.from = cmp.Or(from, e.to[:len("2006")]+"-01-01")
	if e.from > e.to {
		return File{}, fault.Field("?from", "from must not be after to")
	}
	file := File{Name: fmt.Sprintf("%s_%s_%s.csv", r.Format, e.from, e.to), ContentType: spreadsheet.CSV.ContentType()}
	switch r.Format {
	case "datev":
		err = e.datevPostings(tx)
	case "datev_customers":
		err = e.datevDebtors(tx)
	case "sage":
		err = e.sage(tx)
	case "customers":
		err = e.customers(tx)
	default:
		err = e.plain(tx)
	}
	if err != nil {
		return File{}, err
	}
	if r.Format == "datev" || r.Format == "datev_customers" {
		// DATEV looks for the prefix.
		file.Name, file.ContentType = "EXTF_"+file.Name, "text/csv; charset=windows-1252"
	}
	if e.batches != nil {
		return e.zipped(file)
	}
	file.Content = e.out.Bytes()
	return file, nil
}

func (e *export) plain(tx *postgres.Tx) error {
	postings, err := e.journal(tx)
	if err != nil {
		return err
	}
	w, err := spreadsheet.NewWriter(&e.out, spreadsheet.CSV,
		"date", "type", "reference", "customer_code", "debit", "credit", "amount",
		"vat", "vat_rate", "currency", "text")
	if err != nil {
		return fmt.Errorf("write the header: %w", err)
	}
	digits := money.Digits(e.org.Currency)
	for _, p := range postings {
		var code spreadsheet.Cell
		if p.CustomerCode != 0 {
			code = spreadsheet.Int(p.CustomerCode)
		}
		err := w.Write(
			spreadsheet.Text(p.Day), spreadsheet.Text(p.Kind), spreadsheet.Text(p.Reference), code,
			spreadsheet.Int(p.debit), spreadsheet.Int(p.credit), spreadsheet.Amount(p.Amount, digits),
			spreadsheet.Amount(p.VAT, digits), spreadsheet.Number(p.VATRate.String()),
			spreadsheet.Text(e.org.Currency), spreadsheet.Text(p.text()),
		)
		if err != nil {
			return fmt.Errorf("write a posting: %w", err)
		}
	}
	return w.Close()
}

func (e *export) customers(tx *postgres.Tx) error {
	all, err := debtors(tx)
	if err != nil {
		return err
	}
	w, err := spreadsheet.NewWriter(&e.out, spreadsheet.CSV,
		"customer_code", "account", "first_name", "last_name",
		"street", "postal_code", "city", "country", "phone", "email")
	if err != nil {
		return fmt.Errorf("write the header: %w", err)
	}
	for _, d := range all {
		numbers := []spreadsheet.Cell{spreadsheet.Int(d.Code), spreadsheet.Int(debtorAccount(e.books, d.Code))}
		texts := spreadsheet.Texts(d.FirstName, d.LastName, d.Street, d.PostalCode, d.City, d.Country, d.Phone, d.Email)
		if err := w.Write(append(numbers, texts...)...); err != nil {
			return fmt.Errorf("write a customer: %w", err)
		}
	}
	return w.Close()
}

// sage writes Sage 50's audit trail import. What touches no customer's account is a pair of journal lines.
func (e *export) sage(tx *postgres.Tx) error {
	postings, err := e.journal(tx)
	if err != nil {
		return err
	}
	lines := [][]string{{
		"Type", "Account Reference", "Nominal A/C Ref", "Department Code", "Date", "Reference", "Details",
		"Net Amount", "Tax Code", "Tax Amount",
	}}
	for _, p := range postings {
		line := func(kind, account string, nominal int64, taxCode int) {
			// Sage's references are short. Keep the end of an ID, where IDs differ most.
			reference := p.Reference[max(0, len(p.Reference)-30):]
			day := p.Day.Start(time.UTC).Format("02/01/2006")
			net, vat := money.Decimal(p.Amount-p.VAT, e.org.Currency), money.Decimal(p.VAT, e.org.Currency)
			lines = append(lines, []string{
				kind, account, strconv.FormatInt(nominal, 10), "0", day, reference, p.text(),
				net, "T" + strconv.Itoa(taxCode), vat,
			})
		}
		const outsideScope = 9
		account := strconv.FormatInt(p.CustomerCode, 10)
		taxCode := cmp.Or(e.books.Rates[p.VATRate].SageCode, min(1, int(p.VATRate)))
		if p.Detail == "gift_card" {
			taxCode = outsideScope
		}
		switch p.Kind {
		case Invoice, Recovery:
			line("SI", account, p.credit, taxCode)
		case CreditNote, WriteOff:
			line("SC", account, p.debit, taxCode)
		case Payment:
			line("SA", account, p.debit, outsideScope)
		case Refund:
			line("SP", account, p.credit, outsideScope)
		default:
			line("JD", "", p.debit, outsideScope)
			line("JC", "", p.credit, outsideScope)
		}
	}
	w := csv.NewWriter(&e.out)
	w.UseCRLF = true
	return w.WriteAll(lines)
}
