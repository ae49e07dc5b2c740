// Package consent is the one ledger of what customers agreed to. Every consent flag in every API is
// a view of it: the latest decision for a purpose, or the purpose's default.
package consent

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{{
	Name:   "consents",
	Export: datamap.Export{Section: "consents", Omit: []string{"guardian_origin"}, Sealed: []string{"proof"}},
	Erase:  []datamap.Erase{datamap.Keep("append-only evidence; proofs are sealed under the destroyed key")},
	Merge:  datamap.Move,
	Except: signaturesForOthers,
}, datamap.Impersonal("terms", "the organisation's own texts")}}

// Purpose is something that a customer can agree to.
type Purpose string

// The purposes. The last four allow a channel; marketing on one needs both consents.
const (
	Terms          Purpose = "terms"
	Marketing      Purpose = "marketing"
	Newsletter     Purpose = "newsletter"
	DataProcessing Purpose = "data_processing"
	Analytics      Purpose = "analytics"
	Email          Purpose = "email"
	SMS            Purpose = "sms"
	Push           Purpose = "push"
	WhatsApp       Purpose = "whatsapp"
)

// GrantedByDefault reports what holds until the customer decides.
func (p Purpose) GrantedByDefault() bool {
	return p == DataProcessing || p == Email || p == Push || p == MarketingConfirmed
}

// Consent is one decision. It never changes.
type Consent struct {
	ID         uuid.UUID
	CustomerID uuid.UUID
	Purpose    Purpose
	Granted    bool
	Version    string // of the text that was agreed to, if it has versions
	Source     string // where the decision was made, such as customer_api
	Proof      []byte // a sealed Proof
	DecidedAt  time.Time
	CreatedAt  time.Time

	// GuardianID is set if a guardian has decided. Where they did so from is not in the Proof but in GuardianOrigin,
	// under their own key, so that it goes with them.
	GuardianID     *uuid.UUID
	GuardianOrigin []byte
}

// Proof shows how a decision was made.
type Proof struct {
	actor.Origin
	Locale text.Language `json:"locale,omitempty"`
	// Source is where an imported decision was first made, as its list says.
	Source string `json:"source,omitempty"`
	// RecordedBy is the staff member, API key or guardian who acted for the customer.
	RecordedBy     *uuid.UUID `json:"recorded_by,omitempty"`
	Signature      string     `json:"signature,omitempty"`
	TextSHA256     string     `json:"text_sha256,omitempty"`
	DocumentID     *uuid.UUID `json:"document_id,omitempty"`
	DocumentSHA256 string     `json:"document_sha256,omitempty"`
	Note           string     `json:"note,omitempty"`
	// Metadata is what a caller of the loyalty API has sent along.
	Metadata map[string]json.RawMessage `json:"metadata,omitempty"`
}

// Choices are decisions made together.
type Choices map[Purpose]bool

// Record appends decisions to the ledger, also those that repeat what holds: a repeated "no" must
// outrank an older "yes" that an import or a merge brings in later.
func Record(tx *postgres.Tx, customerID uuid.UUID, source string, choices Choices) error {
	if len(choices) == 0 {
		return nil
	}
	_, err := record(tx, customerID, source, choices, Evidence{})
	return err
}

func record(
	tx *postgres.Tx,
	customerID uuid.UUID,
	source string,
	choices Choices,
	evidence Evidence,
) ([]Consent, error) {
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return nil, err
	}
	decidedAt := cmp.Or(evidence.DecidedAt, tx.Now)
	var entries []Consent
	if choices[Marketing] {
		entries, err = optIn(tx, customerID, source)
		if err != nil {
			return nil, err
		}
	}
	for _, purpose := range slices.Sorted(maps.Keys(choices)) {
		t, err := evidence.textFor(tx, purpose)
		if err != nil {
			return nil, fmt.Errorf("read the text agreed to: %w", err)
		}
		entry := Consent{
			ID: postgres.NewID(), CustomerID: customerID, Purpose: purpose, Granted: choices[purpose],
			Version: t.Version, Source: source, DecidedAt: decidedAt,
		}
		if err := entry.seal(tx, evidence.proof(tx, customerID, c.Language, t)); err != nil {
			return nil, fmt.Errorf("seal the proof: %w", err)
		}
		entries = append(entries, entry)
	}
	if err := tx.Create(entries).Error; err != nil {
		return nil, err
	}
	return entries, audit.Record(tx, audit.Change{
		Entity: "customer", Verb: "consent_updated", ID: customerID, CustomerID: customerID,
		Details: struct {
			Changes   Choices   `json:"consent_changes"`
			Timestamp time.Time `json:"consent_timestamp"`
		}{choices, decidedAt},
	})
}

// State is a customer's latest decision for each purpose that they have decided.
type State Choices

// Granted reports whether the customer agrees to a purpose.
func (s State) Granted(purpose Purpose) bool {
	if granted, decided := s[purpose]; decided {
		return granted
	}
	return purpose.GrantedByDefault()
}

// Current returns what holds for a customer now.
func Current(tx *postgres.Tx, customerID uuid.UUID) (State, error) {
	latest, err := postgres.All[Consent](tx.Raw(`SELECT DISTINCT ON (purpose) purpose, granted FROM consents
		WHERE customer_id = ? ORDER BY purpose, decided_at DESC, id DESC`, customerID))
	if err != nil {
		return State{}, err
	}
	state := State{}
	for _, decision := range latest {
		state[decision.Purpose] = decision.Granted
	}
	return state, nil
}
