// Package product holds what an organisation sells: passes, membership plans, gift cards and goods.
package product

import (
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{datamap.Impersonal("products", "the business's offer")}}

// Limits of a product's terms.
const (
	MaxCredits = 10_000
	MaxDays    = 20 * 366

	maxTermPeriods = 156 // three years of weeks
)

// Kind says what buying a product gives.
type Kind string

// The kinds.
const (
	Pass       Kind = "pass"
	Membership Kind = "membership"
	GiftCard   Kind = "gift_card"
	Goods      Kind = "goods"
)

// Unit is what the period of a membership is counted in.
type Unit string

// The units.
const (
	Week  Unit = "week"
	Month Unit = "month"
	Year  Unit = "year"
)

// Interval is the length of a membership's period.
type Interval struct {
	IntervalUnit  Unit `json:"interval" enum:"week,month,year"`
	IntervalCount int  `json:"interval_count"`
}

// After returns the first day after a number of periods.
func (i Interval) After(start date.Date, periods int) date.Date {
	count := periods * i.IntervalCount
	switch i.IntervalUnit {
	case Week:
		return start.AddDays(7 * count)
	case Year:
		return start.AddMonths(12 * count)
	default:
		return start.AddMonths(count)
	}
}

// Terms are what a plan asks of its members, and what it offers to new ones.
type Terms struct {
	MinimumPeriods int   `json:"minimum_periods" doc:"How many periods are billed at least"`
	NoticeDays     int   `json:"notice_days" doc:"How long before a renewal it must be cancelled"`
	TrialDays      int   `json:"trial_days" doc:"Free days before the first period of a customer's first membership"`
	IntroPeriods   int   `json:"intro_periods" doc:"How many periods of a first membership cost intro_price"`
	IntroPrice     int64 `json:"intro_price"`
}

// Product is one thing on offer. Its tags, sharing and limits also govern what has been sold; its
// price, credits, validity, interval and terms are copied at the sale.
type Product struct {
	catalog.Listing
	Kind    Kind        `json:"kind" enum:"pass,membership,gift_card,goods"`
	Price   int64       `json:"price" doc:"In minor units, with VAT"`
	VATRate *money.Rate `json:"vat_rate" doc:"In hundredths of a per cent; null for the organisation's"`

	Tags        postgres.Array[string] `json:"tags" doc:"It covers the services that have any of these; all if there are none"`
	ShareFamily bool                   `json:"share_family" doc:"The holder's dependents may use it"`
	ShareGuests bool                   `json:"share_guests" doc:"The holder's guests may use it"`

	Credits          int  `json:"credits" doc:"Of a pass; or of a membership in each period, with 0 for no limit"`
	ValidityDays     int  `json:"validity_days" doc:"Of a pass or a gift card, counting the day of sale; 0 for no expiry"`
	MaxExtensionDays *int `json:"max_extension_days" doc:"Of a pass, in all; null for no limit"`
	Interval
	MaxPauseDays *int `json:"max_pause_days" doc:"Of a membership, within a year; null for no limit"`
	Terms

	RequiresDeliveryAddress bool `json:"requires_delivery_address"`
}

// ErrNotFound means that there is no such product.
var ErrNotFound = fault.New(fault.NotFound, "Product not found")

var rows = audit.Rows[Product]{
	Entity: "product", Missing: ErrNotFound,
	IDs:      func(p *Product) (uuid.UUID, uuid.UUID) { return p.ID, uuid.Nil },
	Refusals: postgres.Refusals{"products_external_id": catalog.ErrExternalIDTaken},
}

// Covers reports whether the product gives access to a service with these tags.
func (p *Product) Covers(tags []string) bool {
	return len(p.Tags) == 0 || slices.ContainsFunc(tags, func(tag string) bool {
		return slices.ContainsFunc(p.Tags, func(own string) bool { return strings.EqualFold(own, tag) })
	})
}

// LastDay returns the last day of use of a pass or gift card that is sold today, or none.
func (p *Product) LastDay(today date.Date) date.Date {
	if p.ValidityDays == 0 {
		return ""
	}
	return today.AddDays(p.ValidityDays - 1)
}

// Changes is a partial update of a Product.
type Changes struct {
	catalog.ListingChanges
	Kind                    patch.Field[Kind]        `json:"kind,omitempty"`
	Price                   patch.Field[int64]       `json:"price,omitempty"`
	VATRate                 patch.Field[*money.Rate] `json:"vat_rate,omitempty"`
	Tags                    patch.Field[[]string]    `json:"tags,omitempty"`
	ShareFamily             patch.Field[bool]        `json:"share_family,omitempty"`
	ShareGuests             patch.Field[bool]        `json:"share_guests,omitempty"`
	Credits                 patch.Field[int]         `json:"credits,omitempty"`
	ValidityDays            patch.Field[int]         `json:"validity_days,omitempty"`
	MaxExtensionDays        patch.Field[*int]        `json:"max_extension_days,omitempty"`
	IntervalUnit            patch.Field[Unit]        `json:"interval,omitempty"`
	IntervalCount           patch.Field[int]         `json:"interval_count,omitempty"`
	MaxPauseDays            patch.Field[*int]        `json:"max_pause_days,omitempty"`
	MinimumPeriods          patch.Field[int]         `json:"minimum_periods,omitempty"`
	NoticeDays              patch.Field[int]         `json:"notice_days,omitempty"`
	TrialDays               patch.Field[int]         `json:"trial_days,omitempty"`
	IntroPeriods            patch.Field[int]         `json:"intro_periods,omitempty"`
	IntroPrice              patch.Field[int64]       `json:"intro_price,omitempty"`
	RequiresDeliveryAddress patch.Field[bool]        `json:"requires_delivery_address,omitempty"`
}

func upTo[T ~int](field string, most T) func(*T) (*T, error) {
	return func(value *T) (_ *T, err error) {
		if value != nil {
			_, err = money.Between(field, 0, most)(*value)
		}
		return value, err
	}
}

func (c Changes) apply(p *Product) error {
	if p.Kind != "" && c.Kind.Set && c.Kind.Value != p.Kind {
		return fault.Field("kind", "kind cannot be changed")
	}
	c.Kind.Apply(&p.Kind)
	c.ShareFamily.Apply(&p.ShareFamily)
	c.ShareGuests.Apply(&p.ShareGuests)
	c.RequiresDeliveryAddress.Apply(&p.RequiresDeliveryAddress)
	err := fault.First(
		c.Apply(&p.Listing),
		patch.Parse(patch.To(p.Kind), &p.Kind, text.OneOf("kind", Pass, Membership, GiftCard, Goods)),
		patch.Parse(c.Price, &p.Price, money.Between[int64]("price", 0, money.Max)),
		patch.Parse(c.VATRate, &p.VATRate, upTo("vat_rate", money.MaxRate)),
		patch.Parse(c.Tags, (*[]string)(&p.Tags), text.Tags),
		patch.Parse(c.Credits, &p.Credits, money.Between("credits", 0, MaxCredits)),
		patch.Parse(c.ValidityDays, &p.ValidityDays, money.Between("validity_days", 0, MaxDays)),
		patch.Parse(c.MaxExtensionDays, &p.MaxExtensionDays, upTo("max_extension_days", MaxDays)),
		patch.Parse(c.IntervalUnit, &p.IntervalUnit, text.OneOf("interval", Week, Month, Year)),
		patch.Parse(c.IntervalCount, &p.IntervalCount, money.Between("interval_count", 1, 52)),
		patch.Parse(c.MaxPauseDays, &p.MaxPauseDays, upTo("max_pause_days", 366)),
		patch.Parse(c.MinimumPeriods, &p.MinimumPeriods, money.Between("minimum_periods", 0, maxTermPeriods)),
		patch.Parse(c.NoticeDays, &p.NoticeDays, money.Between("notice_days", 0, 366)),
		patch.Parse(c.TrialDays, &p.TrialDays, money.Between("trial_days", 0, 366)),
		patch.Parse(c.IntroPeriods, &p.IntroPeriods, money.Between("intro_periods", 0, maxTermPeriods)),
		patch.Parse(c.IntroPrice, &p.IntroPrice, money.Between[int64]("intro_price", 0, money.Max)),
	)
	switch {
	case err != nil:
		return err
	case p.Kind == Pass && p.Credits == 0:
		return fault.Field("credits", "credits must be 1 or more for a pass")
	case p.Kind != Membership && p.Terms != Terms{}:
		return fault.Field("kind", "Only a membership has a minimum term, a notice period or an introductory offer")
	case p.IntroPrice > 0 && p.IntroPeriods == 0:
		return fault.Field("intro_periods", "intro_periods must say for how many periods intro_price holds")
	case p.Kind == GiftCard && p.Price == 0:
		return fault.Field("price", "price must be 1 or more for a gift card, since it is the card's value")
	}
	return nil
}

// Get returns a product.
func Get(tx *postgres.Tx, id uuid.UUID) (*Product, error) { return rows.Get(tx, id) }

// Held returns a product of one of the kinds, on sale or not, for what a customer has bought in another system.
func Held(tx *postgres.Tx, id uuid.UUID, kinds ...Kind) (*Product, error) {
	p, err := Get(tx, id)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(kinds, p.Kind) {
		return nil, fault.Field("product", "%s is of the kind %s, which cannot be had this way", p.Name, p.Kind)
	}
	return p, nil
}

// OnSale returns an active product of one of the kinds.
func OnSale(tx *postgres.Tx, id uuid.UUID, kinds ...Kind) (*Product, error) {
	p, err := Held(tx, id, kinds...)
	if err != nil {
		return nil, err
	}
	if !p.Active {
		return nil, fault.Field("product", "%s is no longer on sale", p.Name)
	}
	return p, nil
}

// Offered returns a page of the active products by name, and how many there are.
func Offered(tx *postgres.Tx, page postgres.Page) ([]Product, int64, error) {
	total, err := postgres.Count(tx.Model(&Product{}).Where("active"))
	if err != nil {
		return nil, 0, fmt.Errorf("count the products: %w", err)
	}
	products, err := postgres.All[Product](tx.Where("active").Order("name, id").Limit(page.Limit).Offset(page.Skip))
	if err != nil {
		return nil, 0, fmt.Errorf("list the products: %w", err)
	}
	return products, total, nil
}

// Create adds a product.
func Create(tx *postgres.Tx, changes Changes) (*Product, error) {
	p := &Product{Listing: catalog.NewListing(), Interval: Interval{IntervalUnit: Month, IntervalCount: 1}}
	if err := changes.apply(p); err != nil {
		return nil, err
	}
	return p, rows.Create(tx, p)
}

// Update changes a product.
func Update(tx *postgres.Tx, id uuid.UUID, changes Changes) (*Product, error) {
	return rows.Modify(tx, id, "updated", changes.apply)
}
