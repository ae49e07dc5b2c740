package importer

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// nextReport returns the report of the first batch that has notes past a line, and that batch's last line.
func nextReport(tx *postgres.Tx, id uuid.UUID, after int) (report, int, error) {
	i, err := Get(tx, id)
	if err != nil {
		return report{}, 0, err
	}
	key, err := i.key(tx)
	if err != nil {
		return report{}, 0, err
	}
	if i.Status == Analysing || i.Status == NeedsInput || i.Status == Failed {
		return report{}, 0, fault.New(fault.Conflict, "The import is %s, and has no report", i.Status)
	}
	next := tx.Select("last_line, report").Where("import_id = ? AND last_line > ? AND report IS NOT NULL", id, after)
	b, err := postgres.One[batch](next.Order("last_line"), errNoBatch)
	if err != nil {
		return report{}, 0, err
	}
	r, err := unpack[report](key, b.Report)
	for n := range r.Notes {
		r.Notes[n].Position = cmp.Or(r.Notes[n].Position, r.Notes[n].Line) // the first release stored none
	}
	return r, b.LastLine, err
}

// Notes returns the report's notes past a position, of the given outcomes or of all. It stops at the end of
// the line on which it reaches limit, and says whether there may be more.
func Notes(tx *postgres.Tx, id uuid.UUID, after, limit int, outcomes []Outcome) (notes []Note, more bool, err error) {
	notes = []Note{}
	from := after
	for {
		r, lastLine, err := nextReport(tx, id, from)
		if errors.Is(err, errNoBatch) {
			return notes, false, nil
		}
		if err != nil {
			return nil, false, err
		}
		from = lastLine
		for _, note := range r.Notes {
			switch {
			case note.Position <= after, len(outcomes) > 0 && !slices.Contains(outcomes, note.Outcome):
			case len(notes) >= limit && note.Position != notes[len(notes)-1].Position:
				return notes, true, nil
			default:
				notes = append(notes, note)
			}
		}
	}
}

// Download is a file that has yet to be written.
type Download struct {
	Name, ContentType string
	Write             func(io.Writer) error
}

// FailedRows checks that the rows with errors can be had, and returns them as a list of their own, with the errors in a
// first column. That list can be corrected and imported. Those of an archive are an archive.
func (s *Service) FailedRows(ctx context.Context, id uuid.UUID, format spreadsheet.Format) (*Download, error) {
	details, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (Details, error) {
		if _, _, err := nextReport(tx, id, 0); err != nil && !errors.Is(err, errNoBatch) {
			return Details{}, err
		}
		i, err := Get(tx, id)
		if err != nil {
			return Details{}, err
		}
		return i.Open(tx)
	})
	if err != nil {
		return nil, err
	}
	if len(details.Files) > 0 {
		write := func(w io.Writer) error { return s.writeFailedFiles(ctx, id, details.Files, w) }
		return &Download{"failed-rows.zip", spreadsheet.ZIP.ContentType(), write}, nil
	}
	if details.Layout == nil {
		return nil, fault.New(fault.Conflict, "The import has no report")
	}
	write := func(w io.Writer) error { return s.writeFailedRows(ctx, id, File{Layout: details.Layout}, format, w) }
	return &Download{"failed-rows." + string(format), format.ContentType(), write}, nil
}

func (s *Service) writeFailedFiles(ctx context.Context, id uuid.UUID, files []File, w io.Writer) error {
	archive := zip.NewWriter(w)
	for _, file := range files {
		if file.Planned.Errors == 0 {
			continue
		}
		entry, err := archive.Create(file.Name)
		if err != nil {
			return fmt.Errorf("add a list: %w", err)
		}
		if err := s.writeFailedRows(ctx, id, file, spreadsheet.CSV, entry); err != nil {
			return err
		}
	}
	return archive.Close()
}

// writeFailedRows reads each batch in a transaction of its own, so that a slow download holds no connection.
func (s *Service) writeFailedRows(
	ctx context.Context, id uuid.UUID, file File, format spreadsheet.Format, w io.Writer,
) error {
	headers := headersOf(file.Layout)
	out, err := spreadsheet.NewWriter(w, format, append([]string{errorColumn}, headers...)...)
	if err != nil {
		return fmt.Errorf("write the header: %w", err)
	}
	from := 0
	for {
		var r report
		err := s.DB.Tx(ctx, func(tx *postgres.Tx) (err error) {
			r, from, err = nextReport(tx, id, from)
			return err
		})
		if errors.Is(err, errNoBatch) {
			return out.Close()
		}
		if err != nil {
			return fmt.Errorf("read the report: %w", err)
		}
		if r.File != file.Name {
			continue
		}
		if err := r.writeFailed(out, len(file.Layout.Columns)-len(headers)); err != nil {
			return fmt.Errorf("write the rows: %w", err)
		}
	}
}

// writeFailed leaves out some cells at the start of each row, which are the errors of an earlier attempt.
func (r report) writeFailed(out spreadsheet.Writer, skip int) error {
	reasons := map[int][]string{}
	for _, note := range r.Notes {
		reasons[note.Line] = append(reasons[note.Line], strings.TrimPrefix(note.Column+": "+note.Message, ": "))
	}
	for _, line := range slices.Sorted(maps.Keys(r.Failed)) {
		cells := spreadsheet.Texts(fmt.Sprintf("Line %d, %s", line, strings.Join(reasons[line], "; ")))
		for _, cell := range r.Failed[line][skip:] {
			cells = append(cells, spreadsheet.Text(spreadsheet.Unguard(cell)))
		}
		if err := out.Write(cells...); err != nil {
			return err
		}
	}
	return nil
}

// A Conflict is a row that may or may not be the customer, or the earlier row, that it matches.
type Conflict struct {
	Note
	Cells    []string
	Customer *customer.Customer
}

// Conflicts returns the first ones.
func Conflicts(tx *postgres.Tx, id uuid.UUID, limit int) (conflicts []Conflict, err error) {
	var r report
	for from := 0; len(conflicts) < limit; {
		r, from, err = nextReport(tx, id, from)
		if errors.Is(err, errNoBatch) {
			break
		}
		if err != nil {
			return nil, err
		}
		for _, note := range r.Notes {
			if note.Conflict && len(conflicts) < limit {
				conflicts = append(conflicts, Conflict{Note: note, Cells: r.Failed[note.Line]})
			}
		}
	}
	customers, err := liveCustomers(tx.DB, collect(conflicts, func(c Conflict) uuid.UUID { return c.CustomerID }))
	for i := range conflicts {
		conflicts[i].Customer = customers[conflicts[i].CustomerID]
	}
	return conflicts, err
}
