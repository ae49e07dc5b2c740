package consent

import (
	"crypto/sha256"
	"encoding/hex"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Waiver is the purpose of a liability waiver. Like Terms it has versions; it also needs a signature.
const Waiver Purpose = "waiver"

const maxTermsLength = 200_000

// Text is one version of the terms or of the waiver. It never changes.
type Text struct {
	ID              uuid.UUID `json:"-"`
	Kind            Purpose   `json:"kind" enum:"terms,waiver"`
	Version         string    `json:"version"`
	Title           string    `json:"title"`
	Body            string    `json:"body"`
	SHA256          string    `json:"sha256" gorm:"column:sha256" doc:"Of the body; each acceptance holds it"`
	RequiresConsent bool      `json:"requires_consent" doc:"Whether those who accepted an earlier version must accept this one"`
	CreatedAt       time.Time `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Text) TableName() string { return "terms" }

// ErrTextNotFound means that there is no such version.
var ErrTextNotFound = fault.New(fault.NotFound, "Terms not found")

var texts = audit.Rows[Text]{
	Entity: "terms", Missing: ErrTextNotFound,
	IDs:      func(t *Text) (uuid.UUID, uuid.UUID) { return t.ID, uuid.Nil },
	Refusals: postgres.Refusals{"terms_version": fault.Field("version", "version has already been published")},
}

// TextDraft describes a new version.
type TextDraft struct {
	Kind            Purpose `json:"kind" enum:"terms,waiver"`
	Version         string  `json:"version"`
	Title           string  `json:"title,omitempty"`
	Body            string  `json:"body"`
	RequiresConsent *bool   `json:"requires_consent,omitempty" doc:"True by default; false for a mere correction"`
}

// Publish makes a version the current one of its kind.
func Publish(tx *postgres.Tx, draft TextDraft) (*Text, error) {
	kind, err := text.OneOf("kind", Terms, Waiver)(draft.Kind)
	if err != nil {
		return nil, err
	}
	version, err := text.RequiredLine("version", 50)(draft.Version)
	if err != nil {
		return nil, err
	}
	title, err := text.Line("title", 200)(draft.Title)
	if err != nil {
		return nil, err
	}
	body, err := text.Block("body", maxTermsLength)(draft.Body)
	if err != nil {
		return nil, err
	}
	if body == "" {
		return nil, fault.Field("body", "body must not be empty")
	}
	digest := sha256.Sum256([]byte(body))
	t := &Text{
		ID:              postgres.NewID(),
		Kind:            kind,
		Version:         version,
		Title:           title,
		Body:            body,
		SHA256:          hex.EncodeToString(digest[:]),
		RequiresConsent: draft.RequiresConsent == nil || *draft.RequiresConsent,
	}
	return t, texts.Create(tx, t)
}

// CurrentTexts returns the newest version of each kind that has one.
func CurrentTexts(tx *postgres.Tx) ([]Text, error) {
	return postgres.All[Text](tx.Raw("SELECT DISTINCT ON (kind) * FROM terms ORDER BY kind, id DESC"))
}

// Outstanding returns the current texts that a customer has yet to accept.
func Outstanding(tx *postgres.Tx, customerID uuid.UUID) ([]Text, error) {
	const outstanding = "id IN (SELECT terms_id FROM outstanding_terms WHERE customer_id = ?)"
	return postgres.All[Text](tx.Where(outstanding, customerID).Order("kind"))
}

// Accept records that a customer, or their guardian, agrees to one version.
func Accept(tx *postgres.Tx, customerID, textID uuid.UUID, source string, evidence Evidence) (*Consent, error) {
	t, err := texts.Get(tx, textID)
	if err != nil {
		return nil, err
	}
	evidence.text = t
	return Decide(tx, customerID, source, t.Kind, true, evidence)
}

// textFor returns the version that a decision is about: the one named, or else the current one, if there is any.
func (e Evidence) textFor(tx *postgres.Tx, purpose Purpose) (Text, error) {
	if e.text != nil {
		return *e.text, nil
	}
	if purpose != Terms && purpose != Waiver {
		return Text{}, nil
	}
	newest, err := postgres.All[Text](tx.Select("version, sha256").Where("kind = ?", purpose).Order("id DESC").Limit(1))
	if err != nil || len(newest) == 0 {
		return Text{}, err
	}
	return newest[0], nil
}
