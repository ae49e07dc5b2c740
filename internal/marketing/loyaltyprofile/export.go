package loyaltyprofile

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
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
	transactionSections = strings.Fields("loyalty wallet payments refunds orders invoices pass_entries")
	activitySections    = strings.Fields("activity check_ins")
)

// listed returns a customer's rows of a table, oldest first, as they are exported.
func listed[R, E any](tx *postgres.Tx, customerID uuid.UUID, convert func(*R) (E, error)) ([]E, error) {
	rows, err := postgres.All[R](tx.Where("customer_id = ?", customerID).Order("id"))
	entries := make([]E, len(rows))
	for i := 0; i < len(rows) && err == nil; i++ {
		entries[i], err = convert(&rows[i])
	}
	return entries, err
}

// Export lays a customer's complete export out as this API has it. It is an export.Layout.
func Export(tx *postgres.Tx, customerID uuid.UUID, complete []byte, options export.Options) ([]byte, error) {
	c, err := customer.Get(tx, customerID)
	if err != nil {
		return nil, err
	}
	e := exported{UserID: UserID(c), ExportedAt: Timestamp(tx.Now)}
	var errs [4]error
	e.Profile, errs[0] = Read(tx, c)
	e.Consent, errs[1] = listed(tx, c.ID, func(d *consent.Consent) (decision, error) {
		proof, err := vault.Peek[consent.Proof](tx, d.Proof)
		return decision{d.Purpose, d.Granted, Timestamp(d.DecidedAt), proof.Metadata}, err
	})
	if !options.WithoutTransactions {
		e.Transactions, errs[2] = listed(tx, c.ID, func(entry *loyalty.Entry) (transaction, error) {
			reason, err := vault.Peek[string](tx, entry.Reason)
			return transaction{entry.ID, entry.Unit, entry.Amount, reason, Timestamp(entry.CreatedAt)}, err
		})
	}
	if !options.WithoutActivity {
		e.Activity, errs[3] = listed(tx, c.ID, func(entry *audit.Entry) (activity, error) {
			return activity{entry.ID, strings.Replace(strings.ToLower(entry.Action), "challenge_completed", "campaign_completed", 1), Timestamp(entry.CreatedAt)}, nil
		})
	}
	if err := fault.First(append(errs[:], json.Unmarshal(complete, &e.Records))...); err != nil {
		return nil, err
	}
	maps.DeleteFunc(e.Records, func(section string, _ json.RawMessage) bool {
		return options.WithoutTransactions && slices.Contains(transactionSections, section) || options.WithoutActivity && slices.Contains(activitySections, section)
	})
	if options.CSV {
		return asCSV(encode(e))
	}
	return json.MarshalIndent(e, "", "  ")
}

// asCSV writes a document as one row per value, since its sections have no columns in common.
func asCSV(document json.RawMessage) ([]byte, error) {
	var file bytes.Buffer
	w, err := spreadsheet.NewWriter(&file, spreadsheet.CSV, "section", "field", "value")
	if err != nil {
		return nil, err
	}
	var write func(path string, value json.RawMessage)
	write = func(path string, value json.RawMessage) {
		var (
			object  Document
			list    []json.RawMessage
			content string
		)
		section, field, _ := strings.Cut(strings.TrimPrefix(path, "."), ".")
		switch {
		case err != nil:
		case json.Unmarshal(value, &content) == nil:
			err = w.Write(spreadsheet.Texts(section, field, content)...)
		case json.Unmarshal(value, &object) == nil:
			for _, name := range slices.Sorted(maps.Keys(object)) {
				write(path+"."+name, object[name])
			}
		case json.Unmarshal(value, &list) == nil:
			for i, element := range list {
				write(path+"."+strconv.Itoa(i+1), element)
			}
		default:
			err = w.Write(spreadsheet.Text(section), spreadsheet.Text(field), spreadsheet.Number(string(value)))
		}
	}
	write("", document)
	err = fault.First(err, w.Close())
	return file.Bytes(), err
}
