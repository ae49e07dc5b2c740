package qrbill

import (
	"slices"
	"strings"

	"codeberg.org/go-pdf/fpdf"
	qr "github.com/piglig/go-qr"

	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
)

// SlipTop is where the slip begins on an A4 page. Like all measures here it is in millimetres.
const SlipTop = 297 - 105.0

const (
	receiptWidth, margin = 62.0, 5.0
	codeSize             = 46.0
	pointSize            = 25.4 / 72
)

// Lines returns the address as it is printed in a country: name, street and town, of which any may be empty.
func (a Address) Lines(home string) []string {
	town := strings.TrimSpace(a.PostalCode + " " + a.City)
	if a.Country != home && town != "" {
		town = a.Country + "-" + town
	}
	return []string{a.Name, strings.TrimSpace(a.Street + " " + a.Number), town}
}

// grouped puts a space before every size characters, counted from the end if the first group may be short.
func grouped(text string, size int, fromEnd bool) string {
	var result strings.Builder
	for i := range len(text) {
		position := i
		if fromEnd {
			position = len(text) - i
		}
		if i > 0 && position%size == 0 {
			result.WriteByte(' ')
		}
		result.WriteByte(text[i])
	}
	return result.String()
}

// A column writes headings and values down one part of the slip.
type column struct {
	*fpdf.Fpdf
	font                        string
	x, width                    float64
	headingSize, size, distance float64 // in points
}

func (c column) write(style string, size float64, lines ...string) {
	c.SetFont(c.font, style, size)
	for _, line := range lines {
		if line != "" {
			c.SetX(c.x)
			c.MultiCell(c.width, c.distance*pointSize, line, "", "L", false)
		}
	}
}

func (c column) section(heading string, lines ...string) {
	c.write("B", c.headingSize, heading)
	c.write("", c.size, lines...)
	c.Ln(c.distance * pointSize)
}

// corners marks a field that the payer fills in by hand.
func (c column) corners(width, height float64) {
	top := c.GetY() + 1
	for x, dx := range map[float64]float64{c.x: 3, c.x + width: -3} {
		for y, dy := range map[float64]float64{top: 3, top + height: -3} {
			c.Line(x, y, x+dx, y)
			c.Line(x, y, x, y+dy)
		}
	}
}

// Draw puts the receipt and the payment part of a Valid bill at the foot of the page. The font, which
// has a regular and a bold style, must be one that the guidelines allow.
func (b Bill) Draw(pdf *fpdf.Fpdf, font string, language text.Language) {
	heading := func(english string) string { return i18n.QRBills.Text(language, english) }
	kind, reference := b.Reference()
	if kind == "QRR" {
		reference = grouped(reference, 5, true)
	} else {
		reference = grouped(reference, 4, false)
	}
	whole, cents, _ := strings.Cut(money.Decimal(b.Amount, b.Currency), ".")
	account := append([]string{grouped(b.IBAN, 4, false)}, b.Creditor.Lines("CH")...)
	debtor := b.Debtor.Fitted().Lines("CH")

	pdf.SetLineWidth(0.25)
	pdf.Line(0, SlipTop, 210, SlipTop)
	pdf.Line(receiptWidth, SlipTop, receiptWidth, 297)
	pdf.SetFont(font, "", 7)
	hint := heading("Separate before paying in")
	pdf.Text(105-pdf.GetStringWidth(hint)/2, SlipTop-1.5, hint)

	receipt := column{
		Fpdf: pdf, font: font, x: margin, width: receiptWidth - 2*margin, headingSize: 6, size: 8, distance: 9,
	}
	payment := column{
		Fpdf:        pdf,
		font:        font,
		x:           receiptWidth + margin,
		width:       51,
		headingSize: 8,
		size:        10,
		distance:    11,
	}
	details := payment
	details.x, details.width = payment.x+payment.width, 87
	for title, c := range map[string]column{heading("Receipt"): receipt, heading("Payment part"): payment} {
		pdf.SetY(SlipTop + margin)
		c.write("B", 11, title)
		pdf.SetY(SlipTop + 68)
		c.section(heading("Currency"), b.Currency)
		pdf.SetY(SlipTop + 68)
		c.x += 15
		c.section(heading("Amount"), grouped(whole, 3, true)+"."+cents)
	}
	payer := func(c column, lines []string, width, height float64) {
		if b.Debtor.Fitted().Complete() {
			c.section(heading("Payable by"), lines...)
			return
		}
		c.write("B", c.headingSize, heading("Payable by (name/address)"))
		c.corners(width, height)
	}

	pdf.SetY(SlipTop + 12)
	receipt.section(heading("Account / Payable to"), account...)
	receipt.section(heading("Reference"), reference)
	// The receipt may leave out the street when long addresses would run into the amount.
	if len(strings.Join(slices.Concat(account, debtor), "")) > 200 {
		payer(receipt, []string{debtor[0], debtor[2]}, 52, 20)
	} else {
		payer(receipt, debtor, 52, 20)
	}
	pdf.SetFont(font, "B", 6)
	acceptance := heading("Acceptance point")
	pdf.Text(receiptWidth-margin-pdf.GetStringWidth(acceptance), SlipTop+84, acceptance)

	pdf.SetY(SlipTop + margin)
	details.section(heading("Account / Payable to"), account...)
	details.section(heading("Reference"), reference)
	details.section(heading("Additional information"), b.Message)
	payer(details, debtor, 65, 25)
	b.drawCode(pdf, payment.x, SlipTop+17)
}

func (b Bill) drawCode(pdf *fpdf.Fpdf, x, y float64) {
	// Smaller versions have an alignment pattern in the middle. The cross hides it, and zbar, which
	// many scanners are built on, then takes a corner of the cross for it and cannot read the code.
	const minVersion, maxVersion, bestMask = 14, 25, -1
	segment, err := qr.MakeBytes([]byte(b.Payload()))
	if err != nil {
		pdf.SetError(err)
		return
	}
	code, err := qr.EncodeSegments([]*qr.QrSegment{segment}, qr.Medium, minVersion, maxVersion, bestMask, false)
	if err != nil {
		pdf.SetError(err)
		return
	}
	// One path, so that viewers leave no hairlines between modules.
	modules := code.Size()
	size := codeSize / float64(modules)
	for row := range modules {
		for col := range modules {
			if code.Module(col, row) {
				left, top := x+float64(col)*size, y+float64(row)*size
				pdf.MoveTo(left, top)
				pdf.LineTo(left+size, top)
				pdf.LineTo(left+size, top+size)
				pdf.LineTo(left, top+size)
				pdf.ClosePath()
			}
		}
	}
	pdf.DrawPath("F")

	centred := func(shade int, width, height float64) {
		pdf.SetFillColor(shade, shade, shade)
		pdf.Rect(x+(codeSize-width)/2, y+(codeSize-height)/2, width, height, "F")
	}
	centred(255, 7, 7)
	centred(0, 6, 6)
	centred(255, 3.9, 1.17)
	centred(255, 1.17, 3.9)
}
