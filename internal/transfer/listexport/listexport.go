// Package listexport writes lists as spreadsheets, in the background and with the rights of whoever asked.
// A file lasts a day, or until anyone in the organisation is erased.
package listexport

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var files = datamap.Prefix{Name: "lists", ListedIn: "list_exports", AtOnce: true, Shared: true, Spared: onOffer}

// Data declares the package's tables and objects.
var Data = datamap.Map{Prefixes: []datamap.Prefix{files}, Tables: []datamap.Table{{
	Name: "list_exports", Impersonal: "counts, and a filter that is dropped once it is used", Hide: withdraw,
}, datamap.Impersonal("list_export_contents", "a few bits of each ID in a file, until that expires")}}

// Workflow writes a file, waits for its expiry, and removes it.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "ExportList", Queue: outbox.Bulk, Kept: outbox.ByRowAndErrand}

const (
	lifetime    = 24 * time.Hour
	maxRunning  = 10
	linkPurpose = "list export link"
	subject     = "list exports"
	// DownloadPath is where links lead; the token follows it.
	DownloadPath = "/api/v1/files/"
)

var (
	errNotFound = fault.New(fault.NotFound, "Export not found")
	errGone     = fault.New(fault.Gone, "This export has expired")
	// errOvertaken is no refusal, so the activity is tried again.
	errOvertaken = errors.New("a customer was erased while the file was being written")
)

// Status is where an export stands.
type Status string

// The statuses.
const (
	Processing Status = "processing"
	Completed  Status = "completed"
	Failed     Status = "failed"
	Expired    Status = "expired"
)

// Export is one list as a file.
type Export struct {
	ID          uuid.UUID          `json:"-"`
	Type        string             `json:"type"`
	Format      spreadsheet.Format `json:"format" enum:"csv,xlsx,zip"`
	Filter      []byte             `json:"-"`
	RequestedBy actor.Actor        `json:"-" gorm:"serializer:json"`
	Status      Status             `json:"status" enum:"processing,completed,failed,expired"`
	Problem     string             `json:"problem,omitempty" doc:"Why it failed"`
	Withdrawn   bool               `json:"withdrawn" doc:"It expired early, because someone in it was erased"`
	FileID      *uuid.UUID         `json:"-"`
	RowCount    int64              `json:"row_count"`
	Size        int64              `json:"size"`
	ExpiresAt   *time.Time         `json:"expires_at"`
	CreatedAt   time.Time          `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Export) TableName() string { return "list_exports" }

// StatusAt returns the status at a moment. A file expires on time, however late it is removed.
func (e *Export) StatusAt(now time.Time) Status {
	if e.Status == Completed && !now.Before(*e.ExpiresAt) {
		return Expired
	}
	return e.Status
}

var rows = audit.Rows[Export]{
	Entity: "list_export", Missing: errNotFound,
	IDs: func(e *Export) (uuid.UUID, uuid.UUID) { return e.ID, uuid.Nil },
}

// Draft asks for an export.
type Draft struct {
	Type    string           `json:"type" doc:"customers, timeline, orders, invoices, payments, memberships, passes, gift-cards, or organisation for a ZIP of everything"`
	Format  string           `json:"format,omitempty" doc:"csv, the default, or xlsx"`
	Filters directory.Filter `json:"filters,omitempty"`
}

// check returns the format of a draft that can be exported.
func (d Draft) check(tx *postgres.Tx) (spreadsheet.Format, error) {
	if _, err := text.OneOf("type", append(slices.Sorted(maps.Keys(sources)), Organisation)...)(d.Type); err != nil {
		return "", err
	}
	if d.Type != Organisation {
		if _, err := sources[d.Type].query(tx, d.Filters); err != nil {
			return "", err
		}
		return spreadsheet.ParseFormat(d.Format)
	}
	if tx.Actor.Role != actor.Admin {
		return "", fault.New(fault.Forbidden, "The role %s may not do this", tx.Actor.Role)
	}
	if len(d.Filters) > 0 {
		return "", fault.Field("filters", "filters must be empty for the whole organisation")
	}
	return text.OneOf("format", spreadsheet.ZIP)(cmp.Or(spreadsheet.Format(d.Format), spreadsheet.ZIP))
}

// Request starts an export.
func Request(tx *postgres.Tx, draft Draft) (*Export, error) {
	format, err := draft.check(tx)
	if err != nil {
		return nil, err
	}
	filter, err := draft.Filters.Wrap(tx)
	if err != nil {
		return nil, fmt.Errorf("seal the filter: %w", err)
	}
	running, err := postgres.Count(tx.Model(&Export{}).Where("status = 'processing'"))
	if err != nil {
		return nil, fmt.Errorf("count the running exports: %w", err)
	}
	if running >= maxRunning {
		message := fmt.Sprintf("At most %d exports run at a time", maxRunning)
		return nil, &fault.Error{Kind: fault.RateLimited, Message: message, RetryAfter: 30 * time.Second}
	}
	e := &Export{
		ID:          postgres.NewID(),
		Type:        draft.Type,
		Format:      format,
		Filter:      filter,
		RequestedBy: tx.Actor,
		Status:      Processing,
	}
	if err := rows.Create(tx, e); err != nil {
		return nil, fmt.Errorf("store the export: %w", err)
	}
	return e, Workflow.Start(tx, e.ID, uuid.Nil, outbox.RefTo(tx, e.ID))
}

// State is what the workflow needs to know of an export.
type State struct {
	Status    Status        `json:"status"`
	Remaining time.Duration `json:"remaining"`
}

// Review expires an export whose time is up, gives up one that could not be written, and returns its state.
func Review(tx *postgres.Tx, id uuid.UUID) (State, error) {
	e, err := rows.Lock(tx, id)
	if err != nil {
		return State{}, err
	}
	e.Status = e.StatusAt(tx.Now)
	if e.Status == Completed {
		return State{Status: Completed, Remaining: e.ExpiresAt.Sub(tx.Now)}, nil
	}
	if e.Status == Processing {
		e.Status, e.Filter = Failed, nil
		e.Problem = "The file could not be written. " +
			"If a filter names a field or an outlet, check that it still exists"
	}
	if err := tx.Exec("DELETE FROM list_export_contents WHERE id = ?", id).Error; err != nil {
		return State{}, fmt.Errorf("forget who was in the file: %w", err)
	}
	return State{Status: e.Status}, tx.Rewrite(e)
}
