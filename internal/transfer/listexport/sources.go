package listexport

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/salesbook"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// A source is one type of export.
type source struct {
	// query selects the rows that a filter matches. They are exported in the order of their IDs.
	query   func(*postgres.Tx, directory.Filter) (*gorm.DB, error)
	headers func(*postgres.Tx) ([]string, error)
	lines   func(*postgres.Tx, postgres.Array[uuid.UUID]) ([][]spreadsheet.Cell, error)
	// people returns the customers whom some rows are about.
	people func(*postgres.Tx, postgres.Array[uuid.UUID]) ([]uuid.UUID, error)
}

var sources = map[string]source{
	"customers": {query: directory.Select, headers: customerHeaders, lines: customerLines, people: themselves},
	"timeline":  {query: directory.SelectTimeline, headers: timelineHeaders, lines: timelineLines, people: subjects},

	"orders":      salesSource(salesbook.Orders, orderColumns, orderCells),
	"invoices":    salesSource(salesbook.Invoices, invoiceColumns, invoiceCells),
	"payments":    salesSource(salesbook.Payments, paymentColumns, paymentCells),
	"memberships": salesSource(salesbook.Memberships, membershipColumns, membershipCells),
	"passes":      salesSource(salesbook.Passes, passColumns, passCells),
	"gift-cards":  salesSource(salesbook.GiftCards, giftCardColumns, giftCardCells),
}

func themselves(_ *postgres.Tx, ids postgres.Array[uuid.UUID]) ([]uuid.UUID, error) { return ids, nil }

func subjects(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](tx.Raw("SELECT DISTINCT customer_id FROM timeline WHERE id = ANY (?)", ids))
}

// customerHeaders are those that an import recognises, so that the file can be read back unchanged.
func customerHeaders(tx *postgres.Tx) ([]string, error) {
	headers := strings.Fields(`
		first_name last_name email phone landline company birth_date gender language
		street postal_code city state country external_id kind tags
		marketing_consent consent_time kith_id created_at balance`)
	fields, err := customfield.Current(tx)
	if err != nil {
		return nil, err
	}
	for _, f := range fields {
		headers = append(headers, f.Label)
	}
	return append(headers, "sms_consent", "whatsapp_consent"), nil
}

func customerLines(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) ([][]spreadsheet.Cell, error) {
	o, err := org.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	fields, err := customfield.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the custom fields: %w", err)
	}
	found, err := postgres.All[struct {
		customer.Customer
		Marketing bool
		// Each channel's consent, if there is a decision.
		ByEmail, BySMS, ByWhatsApp *bool
		DecidedAt                  *time.Time
		Balance                    int64
	}](tx.Raw(`
		SELECT c.*, decided_at, decided_at IS NOT NULL AND `+consent.AllowsMarketingSQL("c.id")+` AS marketing,
			`+latestSQL(consent.Email)+` AS by_email, `+latestSQL(consent.SMS)+` AS by_sms,
			`+latestSQL(consent.WhatsApp)+` AS by_whats_app,
			(SELECT coalesce(sum(amount), 0)::bigint FROM wallet_transactions w WHERE w.customer_id = c.id) AS balance
		FROM customers c,
			LATERAL (SELECT max(decided_at) AS decided_at FROM consents WHERE customer_id = c.id AND purpose = ?) latest
		WHERE c.id = ANY (?) ORDER BY c.id`, consent.Marketing, ids))
	if err != nil {
		return nil, fmt.Errorf("read the customers: %w", err)
	}
	lines, decimals := make([][]spreadsheet.Cell, len(found)), money.Digits(o.Currency)
	for i := range found {
		c := &found[i]
		var marketing, decidedAt string // blank for someone who was never asked
		if c.DecidedAt != nil {
			marketing, decidedAt = "no", c.DecidedAt.UTC().Format(time.RFC3339)
		}
		if c.Marketing && *cmp.Or(c.ByEmail, new(true)) {
			marketing = "yes"
		}
		lines[i] = append(spreadsheet.Texts(
			c.FirstName, c.LastName, c.Email, c.Phone, c.Landline, c.Company,
			string(c.BirthDate), c.Gender, cmp.Or(c.Locale, string(c.Language)),
			c.Street, c.PostalCode, c.City, c.State, c.Country,
			c.ExternalID, string(c.Kind), strings.Join(c.Tags, ", "),
			marketing, decidedAt, c.ID.String(), c.CreatedAt.UTC().Format(time.RFC3339),
		), spreadsheet.Amount(c.Balance, decimals))
		for j := range fields {
			cell := spreadsheet.Text[string]
			if fields[j].Type == customfield.Number {
				cell = spreadsheet.Number
			}
			lines[i] = append(lines[i], cell(fields[j].Format(c.CustomValues[fields[j].ID])))
		}
		lines[i] = append(lines[i], channelCell(c.BySMS, c.Marketing), channelCell(c.ByWhatsApp, c.Marketing))
	}
	return lines, nil
}

// latestSQL selects the latest decision of the customer c about a purpose.
func latestSQL(purpose consent.Purpose) string {
	return "(SELECT granted FROM consents WHERE customer_id = c.id AND purpose = '" + string(purpose) + "'" +
		" ORDER BY decided_at DESC, id DESC LIMIT 1)"
}

// channelCell says whether marketing may use a channel. It is blank for one that is allowed for reminders only, since
// an import would take a no for a refusal of those too.
func channelCell(allowed *bool, marketing bool) spreadsheet.Cell {
	if allowed == nil || *allowed && !marketing {
		return spreadsheet.Cell{}
	}
	return yesOrNo(*allowed)
}

func yesOrNo(yes bool) spreadsheet.Cell {
	if yes {
		return spreadsheet.Text("yes")
	}
	return spreadsheet.Text("no")
}

func timelineHeaders(*postgres.Tx) ([]string, error) {
	return strings.Fields("time customer_id subject subject_id action actor_kind actor_id details"), nil
}

func timelineLines(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) ([][]spreadsheet.Cell, error) {
	entries, err := postgres.All[directory.TimelineEntry](tx.Where("id = ANY (?)", ids).Order("id"))
	if err != nil {
		return nil, fmt.Errorf("read the timeline: %w", err)
	}
	lines := make([][]spreadsheet.Cell, len(entries))
	for i, e := range entries {
		snapshot, err := e.Snapshot(tx)
		if err != nil {
			return nil, fmt.Errorf("open a snapshot: %w", err)
		}
		details, err := json.Marshal(snapshot)
		if err != nil {
			return nil, fmt.Errorf("encode a snapshot: %w", err)
		}
		var actorID string
		if e.ActorID != nil {
			actorID = e.ActorID.String()
		}
		lines[i] = spreadsheet.Texts(
			e.CreatedAt.UTC().Format(time.RFC3339), e.CustomerID.String(), e.Subject, e.SubjectID.String(),
			e.Action, string(e.ActorKind), actorID, string(details),
		)
	}
	return lines, nil
}
