package retention

import (
	"fmt"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/document"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// MaxCount is how far a Reach counts.
const MaxCount = 10_000

// Person is someone whom a rule reaches.
type Person struct {
	ID        uuid.UUID `json:"id"`
	FirstName string    `json:"given_name"`
	LastName  string    `json:"family_name"`
	Email     string    `json:"email"`
	Phone     string    `json:"mobile"`
}

// Reach is whom a rule would reach today.
type Reach struct {
	Count  int      `json:"count"`
	More   bool     `json:"more" doc:"There are more than count"`
	People []Person `json:"customers" doc:"One page of them"`
}

// Preview is what some settings would do if they held today.
type Preview struct {
	Settings org.Retention `json:"settings"`
	Dormant  Reach         `json:"dormant" doc:"Who is warned, or has been"`
	EraseOn  date.Date     `json:"erase_on" doc:"When those who are warned today are erased"`
	Health   Reach         `json:"health" doc:"Whose health record or medical documents are deleted"`
}

// PreviewOf returns what the settings would do with some changes. It stores nothing.
func PreviewOf(tx *postgres.Tx, changes org.RetentionChanges, page postgres.Page) (p Preview, err error) {
	o, err := org.Current(tx)
	if err != nil {
		return p, fmt.Errorf("read the organisation: %w", err)
	}
	rule, err := org.CurrentRetention(tx)
	if err != nil {
		return p, fmt.Errorf("read the retention settings: %w", err)
	}
	if err := changes.Apply(rule); err != nil {
		return p, err
	}
	p = Preview{Settings: *rule, Dormant: Reach{People: []Person{}}}
	err = tx.AsSystem(func() error {
		if rule.DormantMonths > 0 {
			p.EraseOn = o.Day(tx.Now).AddDays(rule.WarningDays)
			dormant := dormantBy(tx, tx.Table("customers"), o, rule, p.EraseOn)
			if p.Dormant, err = reachOf(tx, dormant.Select("id"), page); err != nil {
				return fmt.Errorf("find the dormant customers: %w", err)
			}
		}
		lapsed, args := health.Lapsed(tx.Now, rule.HealthMonths)
		holders := tx.Table("(? UNION ?) holders",
			tx.Table("health_records").Select("customer_id AS id").Where(lapsed, args...),
			tx.Table("documents").Select("customer_id").Where("kind = 'medical' AND "+document.Listed).
				Where(lapsed, args...))
		p.Health, err = reachOf(tx, holders.Select("id").Where("id NOT IN (SELECT hidden_customers())"), page)
		return err
	})
	return p, err
}

// dormantBy narrows some customers to those whose period ends by a day. It returns their id and that end, as
// dormant_on.
func dormantBy(tx *postgres.Tx, customers *gorm.DB, o *org.Organisation, rule *org.Retention, day date.Date) *gorm.DB {
	// Most customers are ruled out cheaply, by their age or by a visit. The margin is for months of different lengths.
	recently := day.AddMonths(-rule.DormantMonths).AddDays(5).Start(o.Zone())
	candidates := customers.Select("org_id, id").Where("deleted_at IS NULL AND created_at < ?", recently).
		Where("NOT EXISTS (SELECT FROM visits v WHERE v.customer_id = customers.id AND v.starts_at >= ?)", recently)
	const ends = "(SELECT id, dormant_on(org_id, id, ?, ?) FROM (? OFFSET 0) candidates OFFSET 0) dormant"
	return tx.Table(ends, o.Timezone, rule.DormantMonths, candidates.Order("id")).Where("dormant_on <= ?", day)
}

func reachOf(tx *postgres.Tx, people *gorm.DB, page postgres.Page) (Reach, error) {
	ids, err := postgres.Values[uuid.UUID](people.Limit(MaxCount + 1))
	if err != nil {
		return Reach{}, err
	}
	r := Reach{Count: min(len(ids), MaxCount), More: len(ids) > MaxCount}
	r.People, err = postgres.All[Person](tx.Raw(`
		SELECT id, first_name, last_name, email, phone FROM customers WHERE id = ANY (?)
		ORDER BY folded_last_name, id LIMIT ? OFFSET ?`, postgres.Array[uuid.UUID](ids[:r.Count]),
		page.Limit, page.Skip))
	return r, err
}
