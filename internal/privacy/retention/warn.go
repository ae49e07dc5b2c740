package retention

import (
	"cmp"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const (
	scanBatch = 1000
	// longestPause is how many days pass between scans in which nobody is seen to fall due. Someone can do so unseen,
	// as when an import brings an old record.
	longestPause = 30
	// warningHour is when a day's warnings leave, in the organisation's zone.
	warningHour = 9
)

// A scan is how far the search for dormant customers has come. It shares the row of the settings.
type scan struct {
	ScanAt        *time.Time
	ScannedUpTo   *uuid.UUID
	NextWarningOn date.Date
}

func (s scan) save(tx *postgres.Tx) error {
	return tx.Exec("UPDATE retention_settings SET scan_at = ?, scanned_up_to = ?, next_warning_on = ?",
		s.ScanAt, s.ScannedUpTo, s.NextWarningOn).Error
}

// Warn looks at the next batch of customers, if a scan is due, and warns those whose time has come. It reports whether
// there are more. It runs as the system.
func (s Service) Warn(tx *postgres.Tx) (more bool, err error) {
	from, err := postgres.One[scan](tx.Locked().Table("retention_settings").Where("scan_at <= ?", tx.Now), nil)
	if err != nil || from == nil {
		return false, err
	}
	o, err := org.Current(tx)
	if err != nil {
		return false, fmt.Errorf("read the organisation: %w", err)
	}
	rule, err := org.CurrentRetention(tx)
	if err != nil {
		return false, fmt.Errorf("read the retention settings: %w", err)
	}
	batch, err := postgres.Values[uuid.UUID](tx.Raw(
		"SELECT id FROM customers WHERE id > ? ORDER BY id LIMIT ?", postgres.IDOf(from.ScannedUpTo), scanBatch))
	if err != nil {
		return false, fmt.Errorf("read a batch of customers: %w", err)
	}
	due, next, err := sortOut(tx, o, rule, batch)
	if err != nil {
		return false, fmt.Errorf("find the dormant customers: %w", err)
	}
	if err := s.notify(tx, due, o.Day(tx.Now).AddDays(rule.WarningDays)); err != nil {
		return false, err
	}
	next = min(next, cmp.Or(from.NextWarningOn, next))
	if len(batch) == scanBatch {
		return true, scan{ScanAt: from.ScanAt, ScannedUpTo: &batch[len(batch)-1], NextWarningOn: next}.save(tx)
	}
	year, month, day := max(next, o.Day(tx.Now).AddDays(1)).Start(time.UTC).Date()
	return false, scan{ScanAt: new(time.Date(year, month, day, warningHour, 0, 0, 0, o.Zone()))}.save(tx)
}

// sortOut returns those of some customers who are to be warned today, and the next day on which to look at the others.
func sortOut(
	tx *postgres.Tx, o *org.Organisation, rule *org.Retention, batch postgres.Array[uuid.UUID],
) (due []uuid.UUID, next date.Date, err error) {
	today := o.Day(tx.Now)
	next = today.AddDays(longestPause)
	unwarned := tx.Table("customers").Where("id = ANY (?)", batch).
		Where("NOT EXISTS (SELECT FROM retention_notices n WHERE n.customer_id = customers.id)")
	near, err := postgres.All[struct {
		ID        uuid.UUID
		DormantOn date.Date
	}](dormantBy(tx, unwarned, o, rule, next.AddDays(rule.WarningDays)))
	if err != nil {
		return nil, "", err
	}
	for _, person := range near {
		if warnOn := person.DormantOn.AddDays(-rule.WarningDays); warnOn > today {
			next = min(next, warnOn)
		} else {
			due = append(due, person.ID)
		}
	}
	return due, next, nil
}

// notify gives customers a notice, and sends it to those who have an address, by email if they have both.
func (s Service) notify(tx *postgres.Tx, ids postgres.Array[uuid.UUID], eraseOn date.Date) error {
	people, err := postgres.All[customer.Customer](tx.Locked().Where("id = ANY (?) AND deleted_at IS NULL", ids).
		Order("id"))
	if err != nil || len(people) == 0 {
		return err
	}
	if err := vault.LoadKeys(tx, ids); err != nil {
		return fmt.Errorf("load the customers' keys: %w", err)
	}
	batchID, notices, changes := postgres.NewID(), make([]Notice, len(people)), make([]audit.Change, len(people))
	reachable := map[message.Channel][]customer.Customer{}
	for i, c := range people {
		notices[i] = Notice{ID: postgres.NewID(), CustomerID: c.ID, BatchID: batchID, EraseOn: eraseOn}
		changes[i] = audit.Change{Entity: "customer", Verb: "dormant", ID: c.ID, CustomerID: c.ID, Details: &notices[i]}
		if c.Email != "" {
			reachable[message.Email] = append(reachable[message.Email], c)
		} else if c.Phone != "" {
			reachable[message.SMS] = append(reachable[message.SMS], c)
		}
	}
	if err := tx.Create(notices).Error; err != nil {
		return fmt.Errorf("store the notices: %w", err)
	}
	if err := audit.RecordAll(tx, changes); err != nil {
		return fmt.Errorf("audit the notices: %w", err)
	}
	values := message.Values{"date": string(eraseOn), "link": s.BaseURL + "/portal?o=" + tx.Actor.OrgID.String()}
	for channel, to := range reachable {
		warning := message.Composition{Channel: channel, Template: "dormant_warning", Values: values}
		if err := message.AddToBatch(tx, batchID, to, warning); err != nil {
			return fmt.Errorf("queue the warnings: %w", err)
		}
	}
	if len(reachable) == 0 {
		return nil
	}
	return message.StartBatch(tx, batchID)
}
