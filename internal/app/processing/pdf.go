package processing

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
)

// ContentType is that of what Print returns.
const ContentType = "application/pdf"

const (
	font = "Liberation Sans"
	// In millimetres.
	margin, labelWidth, lineHeight, pageHeight = 20.0, 45.0, 4.8, 297.0
)

// Print returns the record as a PDF, and a name for it.
func (r *Record) Print() (name string, content []byte, err error) {
	p := page{fpdf.New("P", "mm", "A4", "")}
	p.AddUTF8FontFromBytes(font, "", liberationsansregular.TTF)
	p.AddUTF8FontFromBytes(font, "B", liberationsansbold.TTF)
	p.SetTitle(r.Title, true)
	p.SetLang(string(r.Language))
	p.SetMargins(margin, margin, margin)
	p.SetAutoPageBreak(true, margin)
	p.SetCellMargin(0)
	p.SetFooterFunc(func() {
		p.SetXY(margin, -margin+5)
		p.SetFont(font, "", 8)
		p.CellFormat(0, lineHeight, fmt.Sprintf("%s · %s · %d", r.Title, r.MadeOn, p.PageNo()), "", 0, "R",
			false, 0, "")
	})
	p.AddPage()
	p.write("B", 16, 0, r.Title)
	p.Ln(3)
	p.write("B", 10, 0, r.Organisation+" · "+string(r.MadeOn))
	p.write("", 10, 0, r.Note)
	for _, section := range r.Sections {
		p.Ln(6)
		p.reserve(8)
		p.write("B", 12, 0, section.Title)
		p.Ln(2)
		for _, entry := range section.Entries {
			p.entry(entry)
		}
	}
	var out bytes.Buffer
	if p.Output(&out) != nil {
		return "", nil, errors.New("the record of processing could not be printed") // the library may quote its text
	}
	return "record-of-processing-" + string(r.MadeOn) + ".pdf", out.Bytes(), nil
}

type page struct{ *fpdf.Fpdf }

// reserve begins a new page unless this one has room for some lines.
func (p page) reserve(lines float64) {
	if p.GetY()+lines*lineHeight > pageHeight-margin {
		p.AddPage()
	}
}

func (p page) write(style string, size, width float64, text string) {
	p.SetFont(font, style, size)
	printable := strings.Map(func(r rune) rune {
		if r >= 0xFFFE { // the library cannot print emoji
			return '?'
		}
		return r
	}, text)
	p.MultiCell(width, lineHeight, printable, "", "L", false)
}

func (p page) entry(e Entry) {
	p.reserve(3)
	top, first, labelEnd := p.GetY(), p.PageNo(), 0.0
	if e.Label != "" {
		p.write("B", 9, labelWidth-3, e.Label)
		labelEnd = p.GetY()
		p.SetXY(margin+labelWidth, top)
	}
	p.write("", 10, 0, e.Text)
	if p.PageNo() == first {
		p.SetY(max(p.GetY(), labelEnd))
	}
	p.Ln(1)
}
