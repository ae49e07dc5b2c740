// Package directory finds customers. Lists, exports and bulk actions all narrow by its criteria, as
// the actor, so each of them reaches exactly the customers that the others do.
package directory

import (
	"maps"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// A Criterion narrows a query by a condition.
type Criterion struct {
	Doc    string
	Narrow func(tx *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error)
}

// Criteria are the conditions that a kind of list understands, by name.
type Criteria map[string]Criterion

// Apply narrows a query by a whole filter.
func (criteria Criteria) Apply(tx *postgres.Tx, rows *gorm.DB, filter Filter) (*gorm.DB, error) {
	if len(filter) > maxConditions {
		return nil, fault.Field("filters", "filters may have at most %d conditions", maxConditions)
	}
	for _, c := range filter {
		criterion, known := criteria[c.Name]
		if !known {
			names := strings.Join(slices.Sorted(maps.Keys(criteria)), ", ")
			return nil, fault.Field("filters", "There is no filter %.100q; there are: %s", c.Name, names)
		}
		var err error
		rows, err = criterion.Narrow(tx, rows, c)
		if fault.Has(err, fault.Invalid) {
			return nil, fault.Field("filters/"+c.Name, "%s: %s", c.Name, fault.From(err).Message)
		}
		if err != nil {
			return nil, err
		}
	}
	return rows, nil
}

// Customers are the criteria for the table customers.
var Customers = Criteria{
	"search": {
		"Name, company, email address, phone number or code. Forgives accents and small typing errors",
		bySearch,
	},
	"email":       {"An exact address, in any case", byEmail},
	"mobile":      {"An exact number, however it is written", byMobile},
	"id":          ByID("id = ANY (?)"),
	"account_id":  ByID("account_id = ANY (?)"),
	"external_id": AnyOf(postgres.Having("customers", "external_id")),
	"kind":        AnyOf("kind = ANY (?)"),
	"language":    AnyOf("language = ANY (?)"),
	"country":     AnyOf("country IN (SELECT upper(unnest(?::text[])))"),
	"city":        {"One city, or several separated by commas", byCity},
	"community":   ByID("id IN (SELECT customer_id FROM community_members WHERE community_id = ANY (?))"),
	"household":   ByID("id IN (SELECT customer_id FROM household_members WHERE household_id = ANY (?))"),
	"import":      ByImport("customer_id"),
	"outlet":      {"Customers assigned to any of these outlets", byOutlet},
	"tags":        {"Any of these tags; or [all] or [none] of them", byTags},
	"created_at":  ByPeriod("created_at"),
	"updated_at":  ByPeriod("updated_at"),
	"last_visit":  {PeriodDoc + "; or is never", byLastVisit},

	"custom_fields": {
		"[FIELD]=VALUE, by the field's ID or key. " +
			"[FIELD][gt], [gte], [lt], [lte], [contains] and [present] also work",
		byCustomField,
	},
	"custom_entry_map":  {"The same as custom_fields", byCustomField},
	"segment":           ByID("id IN (SELECT customer_id FROM segment_members WHERE segment_id = ANY (?))"),
	"at_risk":           {"true or false: whether the churn score is 50 or more", byRisk},
	"spent":             {"Takes [gt], [gte], [lt] or [lte], and an amount in minor units", bySpend},
	"membership_status": AnyOf("id IN (SELECT customer_id FROM memberships WHERE status = ANY (?))"),
	"marketing_consent": byCondition(consent.AllowsMarketingSQL("customers.id")),
	"outstanding_terms": byCondition("EXISTS (SELECT FROM outstanding_terms o WHERE o.customer_id = customers.id)"),
}

// AnyOf is the criterion for an SQL condition on a list of texts.
func AnyOf(condition string) Criterion {
	narrow := func(_ *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
		values, err := c.Values()
		if err != nil {
			return nil, err
		}
		return rows.Where(condition, values), nil
	}
	return Criterion{Doc: "One value, or several separated by commas", Narrow: narrow}
}

// ByID is the criterion for an SQL condition on a list of IDs.
func ByID(condition string) Criterion {
	narrow := func(_ *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
		ids, err := c.IDs()
		if err != nil {
			return nil, err
		}
		return rows.Where(condition, ids), nil
	}
	return Criterion{Doc: "One ID, or several separated by commas", Narrow: narrow}
}

// ByImport is the criterion for what an import has made or changed. The column of imported_rows is row_id, or
// customer_id for the customers whom its rows are about.
func ByImport(column string) Criterion {
	return ByID("id IN (SELECT " + column + " FROM imported_rows WHERE import_id = ANY (?))")
}

// ByPeriod is the criterion for a timestamp.
func ByPeriod(column string) Criterion {
	return Criterion{PeriodDoc, func(tx *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
		comparison, moment, err := c.Period(tx)
		if err != nil {
			return nil, err
		}
		return rows.Where(column+" "+comparison+" ?", moment), nil
	}}
}

func byCondition(condition string) Criterion {
	return Criterion{"true or false", func(_ *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
		yes, err := c.yes()
		if err != nil {
			return nil, err
		}
		return rows.Where("("+condition+") = ?", yes), nil
	}}
}

func byEmail(_ *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
	// An unescaped + in a query arrives as a space. An invalid address matches nobody.
	email, _ := contact.ParseEmail(strings.ReplaceAll(strings.TrimSpace(c.Value), " ", "+"))
	return rows.Where(postgres.Having("customers", "email"), postgres.Array[string](contact.Spellings(email))), nil
}

func byMobile(tx *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
	phone, err := readPhone(tx, c.Value)
	if err != nil {
		return nil, err
	}
	return rows.Where(postgres.Having("customers", "phone"), postgres.Array[string]{phone}), nil
}

// readPhone returns a number in E.164, or "" if the input is not a number.
func readPhone(tx *postgres.Tx, input string) (string, error) {
	o, err := org.Current(tx)
	if err != nil {
		return "", err
	}
	if rest, lostPlus := strings.CutPrefix(input, " "); lostPlus && !strings.HasPrefix(rest, "0") {
		input = "+" + rest
	}
	phone, _ := contact.ParsePhone(input, o.Region)
	return phone, nil
}

func byOutlet(tx *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
	references, err := c.Values()
	if err != nil {
		return nil, err
	}
	ids, err := catalog.ResolveOutlets(tx, references)
	if err != nil {
		return nil, err
	}
	return rows.Where("outlet_ids && ?", ids), nil
}

func byLastVisit(tx *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
	// As a value rather than a join, so that a page looks only at the customers that it passes.
	const last = "(SELECT max(starts_at) FROM visits v WHERE v.customer_id = customers.id AND v.starts_at <= ?)"
	if c.Value == "never" && len(c.Path) == 0 {
		return rows.Where(last+" IS NULL", tx.Now), nil
	}
	comparison, moment, err := c.Period(tx)
	if err != nil {
		return nil, err
	}
	return rows.Where(last+" "+comparison+" ?", tx.Now, moment), nil
}

// Select returns the query for the customers who match a filter.
func Select(tx *postgres.Tx, filter Filter) (*gorm.DB, error) {
	return Customers.Apply(tx, tx.Table("customers").Where("deleted_at IS NULL"), filter)
}
