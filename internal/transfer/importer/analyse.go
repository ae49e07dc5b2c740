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

const (
	previewRows       = 10
	previewRowsOfPart = 3
)

// analysis is one dry run.
type analysis struct {
	*Service
	began     *Import
	file      *file
	details   Details
	rules     clientlist.Rules
	catalogue *catalogue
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
	a.catalogue, err = loadCatalogue(tx)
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
	parts, err := a.open(ctx)
	if err != nil {
		return err
	}
	err = a.update(ctx, func(tx *postgres.Tx, i *Import) error {
		i.TotalRows = 0
		for _, part := range parts {
			i.TotalRows += part.Rows
		}
		return i.seal(tx, a.details)
	})
	if err != nil {
		return err
	}
	p := newPlanner(a.rules, a.details.Options, a.catalogue)
	for n, part := range parts {
		if err := a.plan(ctx, p, part); err != nil {
			return inFile(part.name, err)
		}
		if len(a.details.Files) > 0 {
			a.details.Files[n].Planned = p.counts
		}
	}
	a.details.Totals, a.details.Additions = p.totals.close(), a.catalogue.additions
	return nil
}

// plan goes through one list.
func (a *analysis) plan(ctx context.Context, p *planner, next part) error {
	if err := p.begin(ctx, next); err != nil {
		return err
	}
	// The next batch is read while the database works on this one.
	group, reading := errgroup.WithContext(ctx)
	batches := make(chan []entry, 1)
	group.Go(func() error {
		defer close(batches)
		return readBatches(reading, next.List, batches)
	})
	group.Go(func() error {
		for entries := range batches {
			decide := func(tx *postgres.Tx) (*draft, error) { return p.decide(tx, entries) }
			if err := a.store(reading, decide); err != nil {
				return err
			}
			a.addToPreview(p, entries)
			progress.Add(ctx, len(entries))
		}
		return nil
	})
	if err := group.Wait(); err != nil {
		return err
	}
	for len(p.wards) > 0 {
		if err := a.store(ctx, p.findGuardians); err != nil {
			return err
		}
	}
	return nil
}

func (a *analysis) addToPreview(p *planner, entries []entry) {
	limit := previewRows
	if len(a.details.Files) > 1 {
		limit = previewRowsOfPart
	}
	if kind := p.list.Kind; stageOf(kind) == relationStage {
		return
	}
	for i := range entries {
		if e := &entries[i]; p.previewed < limit && len(e.Errors) == 0 {
			p.previewed++
			a.details.Preview = append(a.details.Preview, e.Values)
			detail := PreviewDetail{Consents: e.Consent.Choices, Holding: e.Holding}
			a.details.PreviewDetails = append(a.details.PreviewDetails, detail)
		}
	}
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
	for row, err := range list.Body() {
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

// store has the planner decide about some rows, and stores the batches that this gives.
func (a *analysis) store(ctx context.Context, decide func(*postgres.Tx) (*draft, error)) error {
	var d *draft
	err := a.DB.Snapshot(ctx, func(tx *postgres.Tx) (err error) {
		d, err = decide(tx)
		return err
	})
	if err != nil {
		return err
	}
	b := &batch{ImportID: a.began.ID, LastLine: d.lastPosition, Stage: d.stage}
	b.Plan, err = pack(a.file.key, d.plan)
	if err != nil {
		return fmt.Errorf("pack the plan: %w", err)
	}
	b.Report, err = d.report.pack(a.file.key)
	if err != nil {
		return fmt.Errorf("pack the report: %w", err)
	}
	for _, note := range d.report.Notes {
		if note.Conflict {
			a.details.Conflicts++
		}
	}
	batches := []*batch{b}
	if len(d.later) > 0 {
		later := &batch{ImportID: b.ImportID, LastLine: b.LastLine, Stage: relationStage}
		if later.Plan, err = pack(a.file.key, plan{Place: d.Place, Items: d.later}); err != nil {
			return fmt.Errorf("pack what follows from the plan: %w", err)
		}
		batches = append(batches, later)
	}
	return a.update(ctx, func(tx *postgres.Tx, i *Import) error {
		i.Planned.addAll(d.Counts)
		return tx.Create(batches).Error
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
