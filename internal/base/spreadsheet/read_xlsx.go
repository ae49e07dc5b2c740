package spreadsheet

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
)

const (
	// maxSharedText bounds the one part of a workbook that has to be held in memory.
	maxSharedText = 160 << 20
	// maxIndexSize bounds the parts that list sheets and styles.
	maxIndexSize = 16 << 20
)

var errDamaged = fault.New(fault.Invalid,
	"The workbook is damaged. Open it in a spreadsheet program, and save it again.")

// A workbook is an XLSX file. It is not read with excelize, which unpacks a sheet of more than 16 MB into a
// temporary file, where no erasure reaches personal data, or else holds all of it in memory. BenchmarkReadXLSX,
// with 100,000 customers of 12 columns on two shared cores and excelize 2.11:
//
//	                      rows/s    heap     temporary files
//	this code             35,000    11 MB    none
//	excelize              15,000    23 MB    103 MB
//	excelize, in memory   12,000    222 MB   none
type workbook struct {
	parts   map[string]*zip.File
	sheets  map[string]string // name → part
	formats []numberFormat    // by style
	epoch   epoch
	// Shared strings lie end to end, which takes a fraction of the memory of a []string.
	shared     []byte
	sharedEnds []uint32
}

func openWorkbook(source io.ReaderAt, size int64, sheet string) (*File, error) {
	archive, err := openZip(source, size)
	if err != nil {
		return nil, damaged(err)
	}
	w := &workbook{parts: map[string]*zip.File{}, sheets: map[string]string{}}
	var unpacked uint64
	for _, part := range archive.File {
		// archive/zip refuses a part that turns out larger than it says.
		unpacked += part.UncompressedSize64
		if part.UncompressedSize64 > MaxSize || unpacked > MaxSize {
			return nil, ErrTooLarge
		}
		w.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	if w.parts["xl/workbook.xml"] == nil {
		return nil, fault.New(fault.Invalid, "This is a ZIP archive, or an OpenDocument, Numbers, "+
			"Word or binary Excel file. Import an .xlsx workbook or a CSV file.")
	}
	f := &File{rows: w.rows}
	f.Sheets, err = w.readIndex()
	if err != nil {
		return nil, err
	}
	chosen := slices.IndexFunc(f.Sheets, func(name string) bool {
		return sheet == "" || strings.EqualFold(name, sheet)
	})
	if chosen < 0 {
		return nil, fault.Field("sheet", "The workbook has no such sheet. Choose one of: %s",
			strings.Join(f.Sheets, ", "))
	}
	f.Sheet = f.Sheets[chosen]
	if err := w.readStyles(); err != nil {
		return nil, err
	}
	if err := w.readSharedStrings(); err != nil {
		return nil, err
	}
	return f, nil
}

// damaged blames the file, unless it is the storage behind it that failed.
func damaged(err error) error {
	if _, known := errors.AsType[*fault.Error](err); known || err == nil {
		return err
	}
	return errDamaged
}

// scan calls visit for each token of a part, if the part exists, until visit returns false.
func (w *workbook) scan(name string, visit func(xml.Token) (bool, error)) error {
	part := w.parts[strings.ToLower(name)]
	if part == nil {
		return nil
	}
	content, err := part.Open()
	if err != nil {
		return damaged(err)
	}
	defer content.Close()
	// The decoder holds a whole token in memory, so each gets an allowance of input.
	allowance := &io.LimitedReader{R: content}
	decoder := xml.NewDecoder(allowance)
	for more := true; more; {
		allowance.N = 2 * maxRowSize
		token, err := decoder.RawToken()
		switch {
		case allowance.N == 0:
			return errDamaged
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return damaged(err)
		}
		more, err = visit(token)
		if err != nil {
			return err
		}
	}
	return nil
}

// elements calls visit for each element of one of the small parts.
func (w *workbook) elements(name string, visit func(xml.StartElement)) error {
	if part := w.parts[name]; part != nil && part.UncompressedSize64 > maxIndexSize {
		return errDamaged
	}
	return w.scan(name, func(token xml.Token) (bool, error) {
		if element, ok := token.(xml.StartElement); ok {
			visit(element)
		}
		return true, nil
	})
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (w *workbook) readIndex() ([]string, error) {
	targets := map[string]string{}
	err := w.elements("xl/_rels/workbook.xml.rels", func(e xml.StartElement) {
		if target := attribute(e, "Target"); strings.HasPrefix(target, "/") {
			targets[attribute(e, "Id")] = target[1:]
		} else {
			targets[attribute(e, "Id")] = path.Join("xl", target)
		}
	})
	if err != nil {
		return nil, err
	}
	var visible, hidden []string
	err = w.elements("xl/workbook.xml", func(e xml.StartElement) {
		name, state := attribute(e, "name"), attribute(e, "state")
		switch {
		case e.Name.Local == "workbookPr" && slices.Contains([]string{"1", "true"}, attribute(e, "date1904")):
			w.epoch = epoch1904
		case e.Name.Local != "sheet":
		case state == "" || state == "visible":
			visible, w.sheets[name] = append(visible, name), targets[attribute(e, "id")]
		default:
			hidden, w.sheets[name] = append(hidden, name), targets[attribute(e, "id")]
		}
	})
	if err != nil {
		return nil, err
	}
	if len(w.sheets) == 0 {
		return nil, errDamaged
	}
	return append(visible, hidden...), nil
}

func (w *workbook) readSharedStrings() error {
	var text richText
	return w.scan("xl/sharedStrings.xml", func(token xml.Token) (bool, error) {
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "si" {
			w.shared = append(w.shared, text.take()...)
			w.sharedEnds = append(w.sharedEnds, uint32(len(w.shared)))
		} else if !text.read(token) {
			return false, errDamaged
		}
		if len(w.shared)+4*len(w.sharedEnds) > maxSharedText {
			return false, fault.New(fault.TooLarge, "The workbook has more than %d MB of text. Save it as CSV.",
				maxSharedText>>20)
		}
		return true, nil
	})
}
