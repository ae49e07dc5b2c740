package importer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var objects = datamap.Prefix{Name: "imports", ListedIn: "imports", Shared: true, AtOnce: true}

// Data declares the package's tables and objects. Nobody can tell whom a row with a misspelt address
// is about, so an erasure expires every import of the organisation.
var Data = datamap.Map{Prefixes: []datamap.Prefix{objects}, Tables: []datamap.Table{
	datamap.Impersonal("import_mappings", "names of columns"),
	{
		Name: "imports", Owner: "false", Export: withheld, Merge: datamap.Stay, Hide: expireAll,
		Erase: []datamap.Erase{{Step: datamap.DeleteCustomerRecord, Run: awaitCommits}},
	},
	datamap.Personal("imported_rows", datamap.Export{Withheld: "IDs and hashes, which say which import made a row"},
		datamap.Move),
	{
		Name: "import_logs", Owner: "false", Export: withheld, Merge: datamap.Stay,
		Erase: []datamap.Erase{
			datamap.Elsewhere("sealed under the import's key, and deleted by its workflow when that is destroyed"),
		},
	},
	{
		Name:   "import_batches",
		Owner:  "false",
		Export: withheld,
		Merge:  datamap.Stay,
		Erase: []datamap.Erase{
			datamap.Elsewhere("sealed under the import's key, and deleted by its workflow when that is destroyed"),
		},
	},
}}

var withheld = datamap.Export{Withheld: "many people's rows, kept for days; what was imported is on the record"}

// expireAll expires every import now, or, if it is being committed, as soon as that ends.
func expireAll(tx *postgres.Tx, _ uuid.UUID) error {
	imports, err := postgres.All[Import](tx.Locked().Where("key IS NOT NULL").Order("id"))
	if err != nil {
		return fmt.Errorf("lock the imports: %w", err)
	}
	for n := range imports {
		i := &imports[n]
		i.Withdrawn, i.ExpiresAt = i.Withdrawn || i.ExpiresAt.After(tx.Now), tx.Now
		i.expireIfDue(tx.Now)
		if err := tx.Rewrite(i); err != nil {
			return fmt.Errorf("save an import: %w", err)
		}
		if err := Workflow.SignalThat(tx, i.ID, "customer_erased"); err != nil {
			return fmt.Errorf("signal an import's workflow: %w", err)
		}
	}
	return nil
}

// awaitCommits keeps an erasure from ending while a commit that may hold the person still has its key.
func awaitCommits(tx *postgres.Tx, _ datamap.Table, _ datamap.Subject) (int64, error) {
	held, err := postgres.Value[bool](tx.Raw(
		"SELECT EXISTS (SELECT FROM imports WHERE key IS NOT NULL AND expires_at <= ?)", tx.Now))
	if err != nil || !held {
		return 0, err
	}
	return 0, &fault.Error{
		Kind: fault.Unavailable, Message: "An import is still being committed", RetryAfter: 2 * time.Second,
	}
}

// expireIfDue destroys the key, which makes everything that the import stored unreadable.
func (i *Import) expireIfDue(now time.Time) {
	if i.Status.writing() || now.Before(i.ExpiresAt) {
		return
	}
	i.Key, i.Details = nil, nil
	if !i.Status.Over() {
		i.Status, i.FinishedAt = Expired, &now
	}
}

// State is what the workflow needs to know of an import.
type State struct {
	Status    Status        `json:"status"`
	Remaining time.Duration `json:"remaining"`
	// Spent means that the import's data has expired, and only has to be deleted.
	Spent bool `json:"spent"`
}

// Review expires an import whose time is up, and returns its state.
func Review(tx *postgres.Tx, id uuid.UUID) (State, error) {
	i, err := lock(tx, id)
	if errors.Is(err, errNotFound) {
		return State{Status: Expired, Spent: true}, nil
	}
	if err != nil {
		return State{}, err
	}
	i.expireIfDue(tx.Now)
	return State{Status: i.Status, Remaining: max(0, i.ExpiresAt.Sub(tx.Now)), Spent: i.Key == nil}, tx.Rewrite(i)
}

// Clean deletes what an import that is over no longer needs: its file and plan, and at expiry its report
// and its log.
func (s *Service) Clean(ctx context.Context, id uuid.UUID) error {
	if _, err := s.Blobs.RemoveAll(ctx, folder(ctx, id)); err != nil {
		return err
	}
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		const spent = "DELETE FROM import_logs WHERE import_id IN (SELECT id FROM imports WHERE id = ? AND key IS NULL)"
		if err := tx.Exec(spent, id).Error; err != nil {
			return fmt.Errorf("delete the log: %w", err)
		}
		return tx.Exec(`
			DELETE FROM import_batches
			WHERE import_id = ?
				AND (plan IS NOT NULL OR report IS NULL OR (SELECT key IS NULL FROM imports WHERE id = ?))`,
			id, id).Error
	})
}
