package importer

import (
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
	return r, b.LastLine, err
}

// Notes returns the report's notes past a line, of the given outcomes or of all. It stops at the end of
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
			case note.Line <= after, len(outcomes) > 0 && !slices.Contains(outcomes, note.Outcome):
			case len(notes) >= limit && note.Line != notes[len(notes)-1].Line:
				return notes, true, nil
			default:
				notes = append(notes, note)
			}
		}
	}
}

// FailedRows checks that the rows with errors can be had, and returns the function that writes them as
// a list of their own, with the errors in a first column. That list can be corrected and imported.
func (s *Service) FailedRows(
	ctx context.Context,
	id uuid.UUID,
	format spreadsheet.Format,
) (func(io.Writer) error, error) {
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
	if details.Layout == nil {
		return nil, fault.New(fault.Conflict, "The import has no report")
	}
	headers := []string{"import_error"}
	for _, column := range details.Layout.Columns {
		headers = append(headers, column.Header)
	}
	return func(w io.Writer) error {
		out, err := spreadsheet.NewWriter(w, format, headers...)
		if err != nil {
			return fmt.Errorf("write the header: %w", err)
		}
		if err := s.writeFailedRows(ctx, id, out); err != nil {
			return err
		}
		return out.Close()
	}, nil
}

// writeFailedRows reads each batch in a transaction of its own, so that a slow download holds no connection.
func (s *Service) writeFailedRows(ctx context.Context, id uuid.UUID, out spreadsheet.Writer) error {
	from := 0
	for {
		var r report
		err := s.DB.Tx(ctx, func(tx *postgres.Tx) (err error) {
			r, from, err = nextReport(tx, id, from)
			return err
		})
		if errors.Is(err, errNoBatch) {
			return nil
		}
		if err != nil {
			return fmt.Errorf("read the report: %w", err)
		}
		if err := r.writeFailed(out); err != nil {
			return fmt.Errorf("write the rows: %w", err)
		}
	}
}

func (r report) writeFailed(out spreadsheet.Writer) error {
	reasons := map[int][]string{}
	for _, note := range r.Notes {
		reasons[note.Line] = append(reasons[note.Line], strings.TrimPrefix(note.Column+": "+note.Message, ": "))
	}
	for _, line := range slices.Sorted(maps.Keys(r.Failed)) {
		cells := spreadsheet.Texts(fmt.Sprintf("Line %d, %s", line, strings.Join(reasons[line], "; ")))
		for _, cell := range r.Failed[line] {
			cells = append(cells, spreadsheet.Text(spreadsheet.Unguard(cell)))
		}
		if err := out.Write(cells...); err != nil {
			return err
		}
	}
	return nil
}
