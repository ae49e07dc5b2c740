package invoice

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
	"github.com/google/uuid"
	"golang.org/x/image/font/sfnt"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/qrbill"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/order"
)

const (
	// LinkPath is where the link in a receipt leads; the token follows it.
	LinkPath    = "/invoices/"
	linkPurpose = "invoice link"
	// ContentType is that of a File.
	ContentType = "application/pdf"

	font = "Liberation Sans"
	// In millimetres. The addressee sits where a Swiss envelope has its right-hand window.
	left, right, window, lineHeight = 20.0, 190.0, 120.0, 4.8
)

// File is a printed invoice.
type File struct {
	Name    string
	Content []byte
}

// Link returns the address at which the invoice can be read without a login.
func (i *Invoice) Link(tx *postgres.Tx, baseURL string) string {
	return baseURL + LinkPath + tx.Keys.Issue(linkPurpose, keyring.Ticket{OrgID: tx.Actor.OrgID, ID: i.ID})
}

// PrintByLink prints the invoice that a link names, unless its customer is erased or being erased.
func PrintByLink(ctx context.Context, db *postgres.DB, token string) (File, error) {
	ticket, ok := db.Keys.Redeem(linkPurpose, token)
	if !ok {
		return File{}, ErrNotFound
	}
	return postgres.Get(actor.AsSystem(ctx, ticket.OrgID), db, func(tx *postgres.Tx) (File, error) {
		live := tx.Where("id = ?", ticket.ID).
			Where("customer_id IS NOT NULL AND customer_id NOT IN (SELECT hidden_customers())")
		if _, err := postgres.One[Invoice](live, ErrNotFound); err != nil {
			return File{}, err
		}
		return Print(tx, ticket.ID, "")
	})
}

// Print returns an invoice as a PDF, by default in its customer's language. It has a QR-bill for as
// long as something is due.
func Print(tx *postgres.Tx, id uuid.UUID, language text.Language) (File, error) {
	if _, err := ParseLanguage(language); err != nil {
		return File{}, err
	}
	i, err := Get(tx, id)
	if err != nil {
		return File{}, fmt.Errorf("read the invoice: %w", err)
	}
	o, err := order.Get(tx, i.OrderID)
	if err != nil {
		return File{}, fmt.Errorf("read the order: %w", err)
	}
	to, err := i.Addressee(tx)
	if err != nil {
		return File{}, fmt.Errorf("read the addressee: %w", err)
	}
	return i.print(tx, o, to, language)
}

func (i *Invoice) print(tx *postgres.Tx, o *order.Order, to qrbill.Address, language text.Language) (File, error) {
	language = cmp.Or(language, i.Language)
	if !slices.Contains(languages, language) {
		language = text.English
	}

	p := page{Fpdf: fpdf.New("P", "mm", "A4", ""), language: language, invoice: i, anonymous: to == qrbill.Address{}}
	p.AddUTF8FontFromBytes(font, "", liberationsansregular.TTF)
	p.AddUTF8FontFromBytes(font, "B", liberationsansbold.TTF)
	p.SetTitle(i.Number, true)
	p.SetLang(string(language))
	p.SetCreationDate(i.CreatedAt)
	p.SetModificationDate(tx.Now)
	p.SetCellMargin(0)
	p.SetAutoPageBreak(false, 0)
	p.AddPage()
	p.SetY(20)
	if err := p.brand(tx); err != nil {
		return File{}, fmt.Errorf("draw the logo: %w", err)
	}
	p.head(to)
	p.body(o)
	if bill := i.QRBill(to, o.Due()); i.Kind == Bill && bill.Valid() {
		if p.GetY() > qrbill.SlipTop-5 {
			p.AddPage()
		}
		bill.Draw(p.Fpdf, font, language)
	}
	var content bytes.Buffer
	if p.Output(&content) != nil {
		return File{}, errors.New("an invoice could not be printed") // the library's error may quote its text
	}
	return File{Name: i.Number + ".pdf", Content: content.Bytes()}, nil
}

// languages are those of the Swiss guidelines for QR-bills.
var languages = []text.Language{"en", "de", "fr", "it"}

// ParseLanguage accepts a language that invoices come in, or nothing.
var ParseLanguage = text.OneOf("language", append([]text.Language{""}, languages...)...)

type page struct {
	*fpdf.Fpdf
	language  text.Language
	invoice   *Invoice
	anonymous bool
	// ink is the colour of the title. The payment slip stays black, as its rules demand.
	ink [3]byte
}

// block writes lines below each other, leaving out the empty ones.
func (p page) block(x, width float64, style string, lines ...string) {
	p.SetFont(font, style, 10)
	for _, line := range lines {
		if line != "" {
			p.SetX(x)
			p.MultiCell(width, lineHeight, strings.Map(printable, line), "", "L", false)
		}
	}
}

var typeface = sync.OnceValues(func() (*sfnt.Font, error) { return sfnt.Parse(liberationsansregular.TTF) })

// printable replaces a character that the typeface lacks, and that would print as a box.
func printable(r rune) rune {
	face, err := typeface()
	if err != nil || unicode.IsSpace(r) {
		return r
	}
	if glyph, err := face.GlyphIndex(nil, r); err != nil || glyph == 0 || r >= 0xFFFE {
		return '?'
	}
	return r
}

// Printable reports whether an invoice can show a text. Its typeface has the Latin, Greek and Cyrillic letters.
func Printable(text string) bool { return strings.Map(printable, text) == text }

func day(d date.Date) string { return d.Start(time.UTC).Format("02.01.2006") }

func (p page) head(to qrbill.Address) {
	i := p.invoice
	p.block(left, 90, "B", i.Issuer.Name)
	p.block(left, 90, "", append(i.Issuer.Lines(i.Issuer.Country)[1:], i.Issuer.VATNumber)...)
	p.SetY(50)
	if p.anonymous {
		to.Name = p.text("Erased customer")
	}
	p.block(window, right-window, "", to.Lines(cmp.Or(i.Issuer.Country, to.Country))...)

	p.SetXY(left, max(p.GetY()+5, 82))
	p.SetFont(font, "B", 16)
	title := p.text("Invoice")
	if i.Kind == CreditNote {
		title = p.text("Credit note")
	}
	p.SetTextColor(int(p.ink[0]), int(p.ink[1]), int(p.ink[2]))
	p.CellFormat(0, 10, title+" "+i.Number, "", 1, "L", false, 0, "")
	p.SetTextColor(0, 0, 0)
	fact := func(label, value string) {
		p.SetFont(font, "", 10)
		p.SetX(left)
		p.Cell(38, lineHeight, label)
		p.CellFormat(0, lineHeight, value, "", 1, "L", false, 0, "")
	}
	fact(p.text("Date"), day(i.IssuedOn))
	if i.DueOn != "" {
		fact(p.text("Payable by"), day(i.DueOn))
	}
	if i.Corrects != "" {
		fact(p.text("Corrects invoice"), i.Corrects)
	}
	fact(p.text("Customer no."), strconv.FormatInt(i.CustomerCode, 10))
}

// figures writes a label and a value flush right, and moves to the next line.
func (p page) figures(style, label, value string) {
	p.SetFont(font, style, 10)
	p.SetX(window)
	p.CellFormat(35, lineHeight, label, "", 0, "R", false, 0, "")
	p.CellFormat(35, lineHeight, value, "", 1, "R", false, 0, "")
}

func (p page) rule() {
	p.SetLineWidth(0.2)
	p.Line(left, p.GetY()+1.5, right, p.GetY()+1.5)
	p.Ln(3)
}

func (p page) body(o *order.Order) {
	i := p.invoice
	amount := func(minor int64) string { return money.Decimal(minor, i.Currency) }
	row := func(style, quantity, value string, lines ...string) {
		top := p.GetY()
		p.figures(style, quantity, value)
		p.SetY(top)
		p.block(left, window+10-left, style, lines...)
		p.rule()
	}
	var period, quantity string
	if o.PeriodFrom != "" {
		period = day(o.PeriodFrom)
		if o.PeriodTo != o.PeriodFrom {
			period += " – " + day(o.PeriodTo)
		}
	}
	if i.Total == o.Total {
		quantity = strconv.Itoa(o.Quantity)
	}
	// What staff typed may be personal. It is hidden whenever the addressee is, also in an erasure's grace period.
	description, delivery := o.Description, o.DeliveryAddress
	if p.anonymous {
		description, delivery = "", ""
	}
	item := o.Item
	if item == "" && description == "" {
		item = p.text("Services")
	}
	p.Ln(8)
	row("B", p.text("Quantity"), i.Currency, p.text("Description"))
	row("", quantity, amount(i.Total), item, description, period)
	if i.VATRate > 0 {
		p.figures("", p.text("Net"), amount(i.Total-i.VAT))
		p.figures("", p.text("VAT")+" "+i.VATRate.String()+" %", amount(i.VAT))
	}
	p.figures("B", p.text("Total")+" "+i.Currency, amount(i.Total))

	var remark string
	switch {
	case i.Kind == CreditNote:
	case o.Status == order.Cancelled:
		remark = p.text("This invoice was cancelled. Please do not pay it.")
	case o.Status == order.WrittenOff:
		p.figures("", p.text("Paid"), amount(o.Paid))
		p.figures("", p.text("Written off"), amount(o.WrittenOff))
	case o.Status != order.Open:
		remark = p.text("Paid in full. This is your receipt.")
	case o.Paid > 0:
		p.figures("", p.text("Paid"), amount(o.Paid))
		p.figures("B", p.text("Amount due"), amount(o.Due()))
	}
	p.Ln(6)
	p.block(left, right-left, "B", remark)
	if delivery != "" {
		p.block(left, right-left, "", p.text("Delivery address")+": "+delivery)
	}
}

func (p page) text(english string) string { return i18n.Invoices.Text(p.language, english) }
