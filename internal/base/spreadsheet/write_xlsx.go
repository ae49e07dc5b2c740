package spreadsheet

import (
	"archive/zip"
	"bufio"
	"compress/flate"
	"encoding/xml"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const (
	// rowsPerSheet is Excel's limit. Further rows go to another sheet.
	rowsPerSheet = 1 << 20
	maxDecimals  = 4

	schemas   = "http://schemas.openxmlformats.org/"
	relations = schemas + "officeDocument/2006/relationships"
	mainSpace = schemas + "spreadsheetml/2006/main"
	mediaType = "application/vnd.openxmlformats-officedocument.spreadsheetml."
)

// An xlsxWriter writes rows straight into the archive. It does not use excelize, whose stream writer keeps a sheet
// of more than 16 MB in a temporary file, where no erasure reaches personal data, and has no option against that.
// BenchmarkWriteXLSX, with 100,000 customers of 12 columns on two shared cores and excelize 2.11:
//
//	            rows/s     heap    temporary files
//	this code   240,000    5 MB    none
//	excelize    66,000     61 MB   70 MB
type xlsxWriter struct {
	archive       *zip.Writer
	out           *bufio.Writer // keeps its first error, so only the last write of a row is checked
	headers       []Cell
	sheets        int
	rows, maxRows int
}

func newWorkbook(w io.Writer, headers []Cell, maxRows int) (*xlsxWriter, error) {
	b := &xlsxWriter{archive: zip.NewWriter(w), headers: headers, maxRows: maxRows}
	b.archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		return flate.NewWriter(w, flate.BestSpeed)
	})
	return b, b.startSheet()
}

func (b *xlsxWriter) create(name string) (io.Writer, error) {
	return b.archive.CreateHeader(&zip.FileHeader{
		Name: name, Method: zip.Deflate, Modified: time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC),
	})
}

func (b *xlsxWriter) startSheet() error {
	b.sheets, b.rows = b.sheets+1, 0
	part, err := b.create(fmt.Sprintf("xl/worksheets/sheet%d.xml", b.sheets))
	if err != nil {
		return err
	}
	b.out = bufio.NewWriterSize(part, 64<<10)
	b.put(xml.Header, `<worksheet xmlns="`, mainSpace, `"><sheetViews><sheetView workbookViewId="0">`,
		`<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>`,
		`<sheetFormatPr defaultColWidth="18" defaultRowHeight="15"/><sheetData>`)
	return b.Write(b.headers...)
}

func (b *xlsxWriter) endSheet() error {
	b.put("</sheetData></worksheet>")
	return b.out.Flush()
}

func (b *xlsxWriter) put(texts ...string) {
	for _, text := range texts {
		_, _ = b.out.WriteString(text)
	}
}

// escapeSequence is how the format spells a character by its number. Text that looks like one is escaped in turn.
var escapeSequence = regexp.MustCompile(`_(x[0-9A-Fa-f]{4})`)

func (b *xlsxWriter) Write(row ...Cell) error {
	if b.rows == b.maxRows {
		if err := b.endSheet(); err != nil {
			return err
		}
		if err := b.startSheet(); err != nil {
			return err
		}
	}
	b.rows++
	line := strconv.Itoa(b.rows)
	b.put(`<row r="`, line, `">`)
	for i, cell := range row {
		switch {
		case cell.value == "":
		case cell.number:
			_, fraction, _ := strings.Cut(cell.value, ".")
			style := len(fraction)
			if style > maxDecimals {
				style = 0
			}
			b.put(`<c r="`, ColumnName(i), line, `" s="`, strconv.Itoa(style), `"><v>`, cell.value, `</v></c>`)
		default:
			if strings.Contains(cell.value, "_x") {
				cell.value = escapeSequence.ReplaceAllString(cell.value, "_x005F_$1")
			}
			b.put(`<c r="`, ColumnName(i), line, `" s="`, strconv.Itoa(maxDecimals+1),
				`" t="inlineStr"><is><t xml:space="preserve">`)
			_ = xml.EscapeText(b.out, []byte(cell.value))
			b.put(`</t></is></c>`)
		}
	}
	_, err := b.out.WriteString("</row>")
	return err
}

// styles has one cell format for each count of decimals, and then one for text.
const styles = `<styleSheet xmlns="` + mainSpace + `"><numFmts count="3"><numFmt numFmtId="164" formatCode="0.0"/>` +
	`<numFmt numFmtId="165" formatCode="0.000"/><numFmt numFmtId="166" formatCode="0.0000"/></numFmts>` +
	`<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>` +
	`<fills count="2"><fill><patternFill patternType="none"/></fill>` +
	`<fill><patternFill patternType="gray125"/></fill></fills>` +
	`<borders count="1"><border/></borders><cellStyleXfs count="1"><xf numFmtId="0"/></cellStyleXfs>` +
	`<cellXfs count="6"><xf numFmtId="0"/>` +
	`<xf numFmtId="164" applyNumberFormat="1"/><xf numFmtId="2" applyNumberFormat="1"/>` +
	`<xf numFmtId="165" applyNumberFormat="1"/>` +
	`<xf numFmtId="166" applyNumberFormat="1"/><xf numFmtId="49" applyNumberFormat="1"/></cellXfs>` +
	`<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`

func (b *xlsxWriter) Close() error {
	if err := b.endSheet(); err != nil {
		return err
	}
	var types, sheets, links strings.Builder
	for n := 1; n <= b.sheets; n++ {
		fmt.Fprintf(&types, `<Override PartName="/xl/worksheets/sheet%d.xml" ContentType="%sworksheet+xml"/>`,
			n, mediaType)
		fmt.Fprintf(&sheets, `<sheet name="Sheet%d" sheetId="%[1]d" r:id="rId%[1]d"/>`, n)
		fmt.Fprintf(&links, `<Relationship Id="rId%d" Type="%s/worksheet" Target="worksheets/sheet%[1]d.xml"/>`,
			n, relations)
	}
	related := func(entries string) string {
		return `<Relationships xmlns="` + schemas + `package/2006/relationships">` + entries + `</Relationships>`
	}
	for _, part := range [][2]string{
		{"[Content_Types].xml", `<Types xmlns="` + schemas + `package/2006/content-types">` +
			`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>` +
			`<Default Extension="xml" ContentType="application/xml"/>` +
			`<Override PartName="/xl/workbook.xml" ContentType="` + mediaType + `sheet.main+xml"/>` +
			`<Override PartName="/xl/styles.xml" ContentType="` + mediaType + `styles+xml"/>` + types.String() +
			`</Types>`},
		{
			"_rels/.rels",
			related(`<Relationship Id="rId1" Type="` + relations + `/officeDocument" Target="xl/workbook.xml"/>`),
		},
		{
			"xl/workbook.xml", `<workbook xmlns="` + mainSpace + `" xmlns:r="` + relations +
				`"><bookViews><workbookView/></bookViews><sheets>` + sheets.String() + `</sheets></workbook>`,
		},
		{
			"xl/_rels/workbook.xml.rels",
			related(links.String() + `<Relationship Id="rId0" Type="` + relations + `/styles" Target="styles.xml"/>`),
		},
		{"xl/styles.xml", styles},
	} {
		w, err := b.create(part[0])
		if err != nil {
			return err
		}
		if _, err := io.WriteString(w, xml.Header+part[1]); err != nil {
			return err
		}
	}
	return b.archive.Close()
}
