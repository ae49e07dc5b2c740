package loyaltyprofile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/privacy/export"
)

type exported struct {
	UserID       string        `json:"userId"`
	Profile      Document      `json:"profile"`
	Transactions []transaction `json:"transactions,omitzero"`
	Activity     []activity    `json:"activity,omitzero"`
	Consent      []decision    `json:"consent"`
	ExportedAt   string        `json:"exportedAt"`
	// Records is the complete export, which the right of access asks for.
	Records Document `json:"records"`
}

type transaction struct {
	ID        uuid.UUID    `json:"transactionId"`
	Type      loyalty.Unit `json:"type"`
	Amount    int64        `json:"amount"`
	Reason    string       `json:"reason"`
	CreatedAt string       `json:"createdAt"`
}

type activity struct {
	ID        uuid.UUID `json:"activityId"`
	Type      string    `json:"type"`
	Timestamp string    `json:"timestamp"`
}

type decision struct {
	Type      consent.Purpose  `json:"type"`
	Granted   bool             `json:"granted"`
	Timestamp string           `json:"timestamp"`
	Metadata  loyalty.Metadata `json:"metadata,omitempty"`
}

// The sections of the complete export that each option leaves out.
var (
	transactionSections = strings.Fields("loyalty wallet payments refunds orders invoices write_offs pass_entries")
	activitySections    = strings.Fields("activity check_ins")
)

// exportRows returns a customer's rows of a table, oldest first, as they are exported.
func exportRows[R, E any](
	tx *postgres.Tx,
	customerID uuid.UUID,
	convert func(*postgres.Tx, *R) (E, error),
) ([]E, error) {
	rows, err := postgres.All[R](tx.Where("customer_id = ?", customerID).Order("id"))
	if err != nil {
		return nil, err
	}
	entries := make([]E, len(rows))
	for i := range rows {
		entries[i], err = convert(tx, &rows[i])
		if err != nil {
			return nil, err
		}
	}
	return entries, nil
}

// Export lays a customer's complete export out as this API has it. It is an export.Layout.
func Export(tx *postgres.Tx, customerID uuid.UUID, complete []byte, options export.Options) ([]byte, error) {
	c, err := customer.Get(tx, customerID)
	if err != nil {
		return nil, fmt.Errorf("read the customer: %w", err)
	}
	e := exported{UserID: UserID(c), ExportedAt: Timestamp(tx.Now)}
	e.Profile, err = Read(tx, c)
	if err != nil {
		return nil, fmt.Errorf("read the profile: %w", err)
	}
	e.Consent, err = exportRows(tx, c.ID, decisionOf)
	if err != nil {
		return nil, fmt.Errorf("list the consents: %w", err)
	}
	if !options.WithoutTransactions {
		e.Transactions, err = exportRows(tx, c.ID, transactionOf)
		if err != nil {
			return nil, fmt.Errorf("list the transactions: %w", err)
		}
	}
	if !options.WithoutActivity {
		e.Activity, err = exportRows(tx, c.ID, activityOf)
		if err != nil {
			return nil, fmt.Errorf("list the activity: %w", err)
		}
	}
	if e.Records, err = chosenSections(complete, options); err != nil {
		return nil, fmt.Errorf("read the complete export: %w", err)
	}
	if options.CSV {
		return asCSV(encode(e))
	}
	return json.MarshalIndent(e, "", "  ")
}

// chosenSections returns a complete export without the sections that the options leave out, also for the dependents.
func chosenSections(complete json.RawMessage, options export.Options) (records Document, err error) {
	if err := json.Unmarshal(complete, &records); err != nil {
		return nil, err
	}
	maps.DeleteFunc(records, func(section string, _ json.RawMessage) bool {
		return options.WithoutTransactions && slices.Contains(transactionSections, section) ||
			options.WithoutActivity && slices.Contains(activitySections, section)
	})
	if records["dependents"] == nil {
		return records, nil
	}
	var theirs []json.RawMessage
	if err := json.Unmarshal(records["dependents"], &theirs); err != nil {
		return nil, err
	}
	dependents := make([]Document, len(theirs))
	for i := range theirs {
		if dependents[i], err = chosenSections(theirs[i], options); err != nil {
			return nil, err
		}
	}
	records["dependents"] = encode(dependents)
	return records, nil
}

func decisionOf(tx *postgres.Tx, c *consent.Consent) (decision, error) {
	proof, err := vault.Peek[consent.Proof](tx, c.Proof)
	if err != nil {
		return decision{}, err
	}
	return decision{
		Type: c.Purpose, Granted: c.Granted, Timestamp: Timestamp(c.DecidedAt), Metadata: proof.Metadata,
	}, nil
}

func transactionOf(tx *postgres.Tx, e *loyalty.Entry) (transaction, error) {
	reason, err := vault.Peek[string](tx, e.Reason)
	if err != nil {
		return transaction{}, err
	}
	return transaction{ID: e.ID, Type: e.Unit, Amount: e.Amount, Reason: reason, CreatedAt: Timestamp(e.CreatedAt)}, nil
}

func activityOf(_ *postgres.Tx, e *audit.Entry) (activity, error) {
	// This API calls a challenge a campaign.
	typ := strings.Replace(strings.ToLower(e.Action), "challenge_completed", "campaign_completed", 1)
	return activity{ID: e.ID, Type: typ, Timestamp: Timestamp(e.CreatedAt)}, nil
}

// asCSV writes a document as one row per value, since its sections have no columns in common.
func asCSV(document json.RawMessage) ([]byte, error) {
	var file bytes.Buffer
	w, err := spreadsheet.NewWriter(&file, spreadsheet.CSV, "section", "field", "value")
	if err != nil {
		return nil, fmt.Errorf("write the header: %w", err)
	}
	if err := writeValues(w, "", document); err != nil {
		return nil, fmt.Errorf("write the values: %w", err)
	}
	if err := w.Close(); err != nil {
		return nil, fmt.Errorf("finish the file: %w", err)
	}
	return file.Bytes(), nil
}

// writeValues writes a row for each text, number and boolean within a value.
func writeValues(w spreadsheet.Writer, path string, value json.RawMessage) error {
	var (
		object  Document
		list    []json.RawMessage
		content string
	)
	section, field, _ := strings.Cut(strings.TrimPrefix(path, "."), ".")
	switch {
	case json.Unmarshal(value, &content) == nil:
		return w.Write(spreadsheet.Texts(section, field, content)...)
	case json.Unmarshal(value, &object) == nil:
		for _, name := range slices.Sorted(maps.Keys(object)) {
			if err := writeValues(w, path+"."+name, object[name]); err != nil {
				return err
			}
		}
	case json.Unmarshal(value, &list) == nil:
		for i, element := range list {
			if err := writeValues(w, path+"."+strconv.Itoa(i+1), element); err != nil {
				return err
			}
		}
	default:
		return w.Write(spreadsheet.Text(section), spreadsheet.Text(field), spreadsheet.Number(string(value)))
	}
	return nil
}
