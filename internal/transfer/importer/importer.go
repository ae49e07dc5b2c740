// Package importer brings customers in, and all that they hold. A dry run reads the uploaded file and stores a plan, in
// batches; the commit carries those batches out, each in one transaction. So the commit does what the
// dry run said, and a crash neither loses nor repeats a row.
package importer

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// Workflow looks after one import from its creation until its data has expired.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "Import", Queue: outbox.Bulk, Kept: outbox.ByRowAndErrand}

// Status is where an import stands.
type Status string

// The statuses.
const (
	AwaitingFile Status = "awaiting_file"
	Analysing    Status = "analysing"
	NeedsInput   Status = "needs_input" // a choice is missing; see Details.Problem
	Ready        Status = "ready"       // the dry run is done
	Committing   Status = "committing"
	Completed    Status = "completed"
	Cancelled    Status = "cancelled"
	Failed       Status = "failed" // the file cannot be read; see Details.Problem
	Expired      Status = "expired"
	Undoing      Status = "undoing"
	Undone       Status = "undone"
)

// Over reports whether the import will do nothing more.
func (s Status) Over() bool {
	return slices.Contains([]Status{Completed, Cancelled, Failed, Expired, Undone}, s)
}

// writing reports whether the import is changing records, which it finishes even if its time is up.
func (s Status) writing() bool { return s == Committing || s == Undoing }

const (
	// lifetime is how long a file and a report are kept.
	lifetime   = 7 * 24 * time.Hour
	maxOpen    = 20
	keyPurpose = "import key"
)

var (
	errNotFound = fault.New(fault.NotFound, "Import not found")
	errExpired  = fault.New(fault.Gone, "This import's file and report have been deleted, "+
		"after 7 days or because a customer was erased. Upload the file again.")
	// errReplaced stops work that a cancellation, a new choice or another attempt has overtaken.
	errReplaced = fault.New(fault.Conflict, "This import has been changed meanwhile")
)

// Service runs imports.
type Service struct {
	DB       *postgres.DB
	Blobs    *blob.Store
	Map      datamap.Map
	Checkout *checkout.Service
	BaseURL  string
}

// Import is the import of one file.
type Import struct {
	ID         uuid.UUID
	Status     Status
	Key        []byte
	Details    []byte
	Folder     string // of the file's parts
	Size       int64
	Run        int
	TotalRows  int
	Planned    Counts     `gorm:"serializer:json"`
	Committed  Counts     `gorm:"serializer:json"`
	Undone     UndoCounts `gorm:"serializer:json"`
	ActorKind  actor.Kind
	ActorID    *uuid.UUID
	ExpiresAt  time.Time
	Withdrawn  bool       // an erasure has made it expire early
	AskedAt    *time.Time `json:"-"` // when a person last moved it on
	FinishedAt *time.Time
	CreatedAt  time.Time
}

// Details are the part of an import that may be personal.
type Details struct {
	Options Options            `json:"options"`
	Layout  *clientlist.Layout `json:"layout,omitempty"`
	// Preview is the first few rows as they were understood.
	Preview []clientlist.Values `json:"preview,omitempty"`
	Problem *Problem            `json:"problem,omitempty"`
	Findings
	Additions Additions `json:"additions,omitzero"`
}

// Findings are what a dry run says beyond its counts and its report.
type Findings struct {
	PreviewDetails []PreviewDetail `json:"preview_details,omitempty" doc:"What else each row of the preview says"`
	Files          []File          `json:"files,omitempty" doc:"The lists in an archive"`
	IgnoredFiles   []string        `json:"ignored_files,omitempty"`
	Conflicts      int             `json:"conflicts,omitempty" doc:"Errors that the option verdicts can settle"`
	Totals         *Totals         `json:"totals,omitempty" doc:"To hold against the old system"`
}

// PreviewDetail is what a row says beyond a customer's own record.
type PreviewDetail struct {
	Consents consent.Choices     `json:"consents,omitempty"`
	Holding  *clientlist.Holding `json:"holding,omitempty"`
}

// Problem is why a file cannot be imported as things are.
type Problem struct {
	Message string `json:"message"`
	Option  string `json:"option,omitempty" doc:"The option that would solve it"`
}

// Get returns an import.
func Get(tx *postgres.Tx, id uuid.UUID) (*Import, error) {
	return postgres.One[Import](tx.Where("id = ?", id), errNotFound)
}

func lock(tx *postgres.Tx, id uuid.UUID) (*Import, error) {
	return postgres.One[Import](tx.Locked().Where("id = ?", id), errNotFound)
}

// lockRun is lock for work that began at a status and a run, and must stop if either has changed.
func lockRun(tx *postgres.Tx, began *Import) (*Import, error) {
	same := tx.Locked().Where("id = ? AND status = ? AND run = ?", began.ID, began.Status, began.Run)
	return postgres.One[Import](same, errReplaced)
}

func (i *Import) key(tx *postgres.Tx) (keyring.Key, error) {
	if i.Key == nil || !i.Status.writing() && !tx.Now.Before(i.ExpiresAt) {
		return keyring.Key{}, errExpired
	}
	raw, err := tx.Keys.Unwrap(keyPurpose, i.Key)
	if err != nil {
		return keyring.Key{}, err
	}
	return keyring.Key(raw), nil
}

// Open returns the import's details. They are empty once it has expired.
func (i *Import) Open(tx *postgres.Tx) (details Details, err error) {
	key, err := i.key(tx)
	if errors.Is(err, errExpired) {
		return details, nil
	}
	if err != nil {
		return Details{}, err
	}
	plain, err := key.Open(i.Details, nil)
	if err != nil {
		return Details{}, err
	}
	if json.Unmarshal(plain, &details) != nil {
		return Details{}, keyring.ErrUnreadable
	}
	return details, nil
}

func (i *Import) seal(tx *postgres.Tx, details Details) error {
	key, err := i.key(tx)
	if err != nil {
		return err
	}
	plain, err := json.Marshal(details)
	if err != nil {
		return fmt.Errorf("encode the details: %w", err)
	}
	i.Details = key.Seal(plain, nil)
	return nil
}

// advance stores a change that a person made, audits it, and wakes the workflow.
func (i *Import) advance(tx *postgres.Tx, status Status, verb string) error {
	i.Status, i.AskedAt = status, &tx.Now
	if status.Over() {
		i.FinishedAt = &tx.Now
	}
	if err := tx.Rewrite(i); err != nil {
		return fmt.Errorf("save the import: %w", err)
	}
	if err := i.record(tx, verb); err != nil {
		return fmt.Errorf("audit the import: %w", err)
	}
	return Workflow.SignalThat(tx, i.ID, "import_"+verb)
}

func (i *Import) record(tx *postgres.Tx, verb string) error {
	return audit.Record(tx, audit.Change{Entity: "import", Verb: verb, ID: i.ID, Details: i.Committed})
}

// Create starts an import, which then awaits its file.
func Create(tx *postgres.Tx, changes OptionChanges) (*Import, error) {
	open, err := tx.CountForLimit("imports", tx.Model(&Import{}).Where("finished_at IS NULL"))
	if err != nil {
		return nil, fmt.Errorf("count the open imports: %w", err)
	}
	if open >= maxOpen {
		return nil, fault.New(fault.Conflict, "%d imports are open already. Commit or cancel some of them.", maxOpen)
	}
	details, key := Details{Options: Options{Mode: Skip}}, keyring.NewKey()
	i := &Import{
		ID: postgres.NewID(), Status: AwaitingFile, Key: tx.Keys.Wrap(keyPurpose, key[:]),
		ActorKind: tx.Actor.Kind, ActorID: postgres.NullID(tx.Actor.ID), ExpiresAt: tx.Now.Add(lifetime),
	}
	if err := changes.apply(tx, &details.Options); err != nil {
		return nil, err
	}
	if err := i.seal(tx, details); err != nil {
		return nil, fmt.Errorf("seal the details: %w", err)
	}
	if err := tx.Create(i).Error; err != nil {
		return nil, fmt.Errorf("store the import: %w", err)
	}
	if err := i.record(tx, "created"); err != nil {
		return nil, fmt.Errorf("audit the import: %w", err)
	}
	return i, Workflow.Start(tx, i.ID, uuid.Nil, outbox.RefTo(tx, i.ID))
}

// Configure changes an import's options, and repeats its dry run if it has a file.
func Configure(tx *postgres.Tx, id uuid.UUID, changes OptionChanges) error {
	i, err := lock(tx, id)
	if err != nil {
		return err
	}
	if i.Status.writing() || i.Status.Over() {
		return i.tooLate()
	}
	details, err := i.Open(tx)
	if err != nil {
		return err
	}
	details = Details{Options: details.Options, Layout: details.Layout}
	if err := changes.apply(tx, &details.Options); err != nil {
		return err
	}
	if err := i.seal(tx, details); err != nil {
		return fmt.Errorf("seal the details: %w", err)
	}
	if i.Status == AwaitingFile {
		return tx.Rewrite(i)
	}
	i.Run, i.Planned = i.Run+1, Counts{}
	return i.advance(tx, Analysing, "configured")
}

// Commit starts carrying out the plan of the dry run. Asking again changes nothing.
func Commit(tx *postgres.Tx, id uuid.UUID) error {
	i, err := lock(tx, id)
	if err != nil {
		return err
	}
	switch {
	case i.Status == Committing || i.Status == Completed:
		return nil
	case i.Status.Over():
		return i.tooLate()
	case i.Status != Ready:
		return fault.New(fault.Conflict, "The import is %s; it can be committed once it is ready", i.Status)
	}
	if _, err := i.key(tx); err != nil {
		return err
	}
	i.ActorKind, i.ActorID, i.ExpiresAt = tx.Actor.Kind, postgres.NullID(tx.Actor.ID), tx.Now.Add(lifetime)
	return i.advance(tx, Committing, "committed")
}

// Cancel stops an import. Batches that were committed stay, but nobody is welcomed. Asking again changes nothing.
func Cancel(tx *postgres.Tx, id uuid.UUID) error {
	i, err := lock(tx, id)
	if err != nil {
		return err
	}
	switch {
	case i.Status == Cancelled:
		return nil
	case i.Status.Over(), i.Status == Undoing:
		return i.tooLate()
	case i.Status != Committing:
		i.ExpiresAt = tx.Now // nothing happened, so there is nothing to report
	}
	if err := i.advance(tx, Cancelled, "cancelled"); err != nil {
		return err
	}
	if err := message.CancelBatch(tx, id); err != nil {
		return fmt.Errorf("drop the welcomes: %w", err)
	}
	return tx.AsSystem(func() error { return startWorkflows(tx, id) })
}

func (i *Import) tooLate() error {
	if i.Status == Expired {
		return errExpired
	}
	return fault.New(fault.Conflict, "The import is %s, and can no longer be changed", i.Status)
}

// Decide answers some conflicts beside those answered before, and repeats the dry run.
func Decide(tx *postgres.Tx, id uuid.UUID, answers Verdicts) error {
	i, err := lock(tx, id)
	if err != nil {
		return err
	}
	details, err := i.Open(tx)
	if err != nil {
		return err
	}
	verdicts := Verdicts{}
	maps.Copy(verdicts, details.Options.Verdicts)
	maps.Copy(verdicts, answers)
	return Configure(tx, id, OptionChanges{Verdicts: patch.To(verdicts)})
}
