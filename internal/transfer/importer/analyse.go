package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

const previewRows = 10

// analysis is one dry run.
type analysis struct {
	*Service
	began   *Import
	file    *file
	details Details
	rules   clientlist.Rules
}

// Analyse is the dry run: it reads the file and stores the plan, and changes no customer. After a
// crash it starts again, since it tells duplicates by what it holds in memory.
func (s *Service) Analyse(ctx context.Context, id uuid.UUID) error {
	progress.Begin(ctx)
	a := &analysis{Service: s}
	err := s.DB.Tx(ctx, func(tx *postgres.Tx) error { return a.begin(tx, id) })
	if err != nil {
		return ignoreOvertaken(err)
	}
	return ignoreOvertaken(a.finish(ctx, a.run(ctx)))
}

// ignoreOvertaken drops the errors of a dry run that is no longer wanted.
func ignoreOvertaken(err error) error {
	if errors.Is(err, errReplaced) || errors.Is(err, errExpired) {
		return nil
	}
	return err
}

func (a *analysis) begin(tx *postgres.Tx, id uuid.UUID) (err error) {
	analysing := tx.Locked().Where("id = ? AND status = ?", id, Analysing)
	a.began, err = postgres.One[Import](analysing, errReplaced)
	if err != nil {
		return fmt.Errorf("lock the import: %w", err)
	}
	i := a.began
	a.file = &file{ctx: tx.Context(), blobs: a.Blobs, folder: i.Folder, size: i.Size}
	a.file.key, err = i.key(tx)
	if err != nil {
		return fmt.Errorf("unwrap the key: %w", err)
	}
	details, err := i.Open(tx)
	if err != nil {
		return fmt.Errorf("open the details: %w", err)
	}
	a.rules, err = currentRules(tx)
	if err != nil {
		return err
	}
	a.details = Details{Options: details.Options}
	i.Run, i.Planned = i.Run+1, Counts{}
	if err := tx.Rewrite(i); err != nil {
		return fmt.Errorf("save the import: %w", err)
	}
	return tx.Delete(&batch{}, "import_id = ?", id).Error
}

// update changes the import, unless this dry run has been overtaken.
func (a *analysis) update(ctx context.Context, change func(*postgres.Tx, *Import) error) error {
	return a.DB.Tx(ctx, func(tx *postgres.Tx) error {
		i, err := lockRun(tx, a.began)
		if err != nil {
			return err
		}
		if err := change(tx, i); err != nil {
			return err
		}
		return tx.Rewrite(i)
	})
}

func (a *analysis) choices(ctx context.Context) (clientlist.Choices, error) {
	choices := a.details.Options.Choices
	if a.details.Options.SavedMapping == "" {
		return choices, nil
	}
	saved, err := postgres.Get(ctx, a.DB, func(tx *postgres.Tx) (*SavedMapping, error) {
		return savedMapping(tx, a.details.Options.SavedMapping)
	})
	if err != nil {
		return choices, err
	}
	choices.Saved, choices.DateOrder = saved.Mapping, cmp.Or(choices.DateOrder, saved.DateOrder)
	return choices, nil
}

func (a *analysis) run(ctx context.Context) error {
	choices, err := a.choices(ctx)
	if err != nil {
		return err
	}
	list, err := clientlist.Open(a.file, a.file.size, choices, a.rules)
	a.details.Layout = &list.Layout // Open returns what it knows of the layout, even with an error
	if err != nil {
		return err
	}
	err = a.update(ctx, func(tx *postgres.Tx, i *Import) error {
		i.TotalRows = list.Rows
		return i.seal(tx, a.details)
	})
	if err != nil {
		return err
	}

	// The next batch is read while the database works on this one.
	group, ctx := errgroup.WithContext(ctx)
	batches := make(chan []entry, 1)
	group.Go(func() error {
		defer close(batches)
		return readBatches(ctx, list, batches)
	})
	group.Go(func() error {
		p := newPlanner(list, a.rules, a.details.Options.Mode)
		for entries := range batches {
			if err := a.store(ctx, p, entries); err != nil {
				return err
			}
			progress.Add(ctx, len(entries))
		}
		return nil
	})
	return group.Wait()
}

// entry is a row and its reading.
type entry struct {
	row spreadsheet.Row
	clientlist.Record
}

func readBatches(ctx context.Context, list *clientlist.List, batches chan<- []entry) error {
	var (
		entries []entry
		size    int
	)
	flush := func() error {
		var halves sync.WaitGroup
		for _, half := range [][]entry{entries[:len(entries)/2], entries[len(entries)/2:]} {
			halves.Go(func() {
				for i := range half {
					half[i].Record = list.Read(half[i].row)
				}
			})
		}
		halves.Wait()
		select {
		case batches <- entries:
			entries, size = make([]entry, 0, len(entries)), 0
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	for row, err := range list.Customers() {
		if err != nil {
			return err
		}
		if len(entries) == batchRows || size >= batchBytes {
			if err := flush(); err != nil {
				return err
			}
		}
		entries = append(entries, entry{row: row})
		for _, cell := range row.Cells {
			size += len(cell) + 16
		}
	}
	return flush()
}

func (a *analysis) store(ctx context.Context, p *planner, entries []entry) error {
	for _, e := range entries {
		if len(a.details.Preview) < previewRows && len(e.Errors) == 0 {
			a.details.Preview = append(a.details.Preview, e.Values)
		}
	}
	var known *directory
	err := a.DB.Snapshot(ctx, func(tx *postgres.Tx) (err error) {
		known, err = p.lookUp(tx, entries)
		return err
	})
	if err != nil {
		return err
	}
	planned, notes := p.decide(known, entries)
	b := &batch{ImportID: a.began.ID, LastLine: entries[len(entries)-1].row.Line}
	b.Plan, err = pack(a.file.key, planned)
	if err != nil {
		return fmt.Errorf("pack the plan: %w", err)
	}
	b.Report, err = notes.pack(a.file.key)
	if err != nil {
		return fmt.Errorf("pack the report: %w", err)
	}
	return a.update(ctx, func(tx *postgres.Tx, i *Import) error {
		i.Planned.addAll(planned.Counts)
		return tx.Create(b).Error
	})
}

// finish records how the dry run ended. What is wrong with the file is the import's problem, not the workflow's.
func (a *analysis) finish(ctx context.Context, failure error) error {
	status, refusal := Ready, fault.From(failure)
	_, fromDatabase := errors.AsType[*postgres.Error](failure)
	switch {
	case failure == nil:
	case errors.Is(failure, blob.ErrMissing):
		status, a.details.Problem = Failed, &Problem{Message: errExpired.Message}
	case fromDatabase, refusal.Kind != fault.Invalid && refusal.Kind != fault.TooLarge:
		return failure
	case refusal.Field != "":
		status, a.details.Problem = NeedsInput, &Problem{Message: refusal.Message, Option: refusal.Field}
	case a.details.Layout != nil && len(a.details.Layout.Sheets) > 1:
		status, a.details.Problem = NeedsInput, &Problem{Message: refusal.Message, Option: "sheet"}
	default:
		status, a.details.Problem = Failed, &Problem{Message: refusal.Message}
	}
	return a.update(ctx, func(tx *postgres.Tx, i *Import) error {
		i.Status = status
		if status == Failed {
			i.FinishedAt = &tx.Now
		}
		return i.seal(tx, a.details)
	})
}
