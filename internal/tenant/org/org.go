// Package org holds organisations: the studios, salons and clubs that share an installation and never
// see each other's records.
package org

import (
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/nyaruka/phonenumbers"

	"github.com/kith-crm/kith/internal/base/colour"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("installation", "the wrapped root key"),
	datamap.Impersonal("organisations", "the business's own settings"),
	datamap.Impersonal("retention_settings", "the business's own settings"),
	datamap.Impersonal("sandbox_clocks", "how far each sandbox is ahead of the real time"),
}}

// ErrNotFound means that no organisation has the ID that the caller named.
var ErrNotFound = fault.New(fault.NotFound, "Organisation not found")

// Organisation is one business.
type Organisation struct {
	ID           uuid.UUID     `json:"-"`
	Name         string        `json:"name"`
	Region       string        `json:"region"` // where phone numbers without a country code are dialled
	Currency     string        `json:"currency"`
	Timezone     string        `json:"timezone"`
	Language     text.Language `json:"language"`
	Tiers        Ladder        `json:"tiers" gorm:"serializer:json"`
	TagsEnforced bool          `json:"tags_enforced" doc:"Customers can be given listed tags only"`
	Support      Support       `json:"support" gorm:"serializer:json"`
	Messaging    Messaging     `json:"messaging" gorm:"serializer:json"`
	Colour       colour.Colour `json:"colour" doc:"Of its mail, portal and invoices. Empty for Kith's own"`
	Logo         *Logo         `json:"logo,omitempty" gorm:"serializer:json"`
	CreatedAt    time.Time     `json:"created_at"`
	UpdatedAt    time.Time     `json:"updated_at"`

	SecondFactorRequired bool `json:"second_factor_required" doc:"Staff who have none must set one up to log in"`
	AwaitsSetup          bool `json:"awaits_setup" doc:"Its country, currency, time zone and language are still the defaults"`
}

var rows = audit.Rows[Organisation]{
	Entity: "organisation", Missing: ErrNotFound,
	IDs: func(o *Organisation) (uuid.UUID, uuid.UUID) { return o.ID, uuid.Nil },
}

// Changes is a partial update. The currency is fixed by SetUp, since stored amounts are in it.
type Changes struct {
	Name      patch.Field[string]    `json:"name,omitempty"`
	Region    patch.Field[string]    `json:"region,omitempty"`
	Timezone  patch.Field[string]    `json:"timezone,omitempty"`
	Language  patch.Field[string]    `json:"language,omitempty"`
	Tiers     patch.Field[Ladder]    `json:"tiers,omitempty"`
	Support   patch.Field[Support]   `json:"support,omitempty"`
	Messaging patch.Field[Messaging] `json:"messaging,omitempty"`
	Colour    patch.Field[string]    `json:"colour,omitempty" doc:"Such as #24594a. Text takes a shade of it that can be read"`

	TagsEnforced         patch.Field[bool] `json:"tags_enforced,omitempty"`
	SecondFactorRequired patch.Field[bool] `json:"second_factor_required,omitempty"`
}

func (c Changes) apply(o *Organisation) error {
	c.TagsEnforced.Apply(&o.TagsEnforced)
	c.SecondFactorRequired.Apply(&o.SecondFactorRequired)
	return fault.First(
		patch.Parse(c.Name, &o.Name, text.RequiredLine("name", 200)),
		patch.Parse(c.Region, &o.Region, CountryCode("region")),
		patch.Parse(c.Timezone, &o.Timezone, text.Timezone),
		patch.Parse(c.Language, &o.Language, text.ParseLanguage),
		patch.Parse(c.Tiers, &o.Tiers, parseLadder),
		patch.Parse(c.Support, &o.Support, o.parseSupport),
		patch.Parse(c.Messaging, &o.Messaging, parseMessaging),
		patch.Parse(c.Colour, &o.Colour, colour.Parse),
	)
}

// CountryCode returns a parser for a two-letter country code, in any case.
func CountryCode(field string) func(string) (string, error) {
	return func(code string) (string, error) {
		code = strings.ToUpper(strings.TrimSpace(code))
		if !phonenumbers.GetSupportedRegions()[code] {
			return "", fault.Field(field, "%s must be a two-letter country code such as CH", field)
		}
		return code, nil
	}
}

// Create makes the organisation that the transaction acts in.
func Create(tx *postgres.Tx, basics Basics, awaitsSetup bool) (*Organisation, error) {
	o := &Organisation{ID: tx.Actor.OrgID, Tiers: slices.Clone(defaultLadder), AwaitsSetup: awaitsSetup}
	if err := basics.apply(o); err != nil {
		return nil, err
	}
	if err := rows.Create(tx, o); err != nil || !tx.InSandbox() {
		return o, err
	}
	return o, tx.Exec("INSERT INTO sandbox_clocks DEFAULT VALUES").Error
}

// Update changes the transaction's organisation.
func Update(tx *postgres.Tx, changes Changes) (*Organisation, error) {
	return rows.Modify(tx, tx.Actor.OrgID, "updated", changes.apply)
}

type currentKey struct{}

// Current returns the organisation that the transaction acts in, reading it once per transaction.
func Current(tx *postgres.Tx) (*Organisation, error) {
	return postgres.Memo(tx, currentKey{}, func() (*Organisation, error) { return rows.Get(tx, tx.Actor.OrgID) })
}

// IDs returns the IDs of up to limit organisations that follow after. It runs as the platform.
func IDs(tx *postgres.Tx, after uuid.UUID, limit int) ([]uuid.UUID, error) {
	return postgres.Values[uuid.UUID](
		tx.Raw("SELECT id FROM organisations WHERE id > ? ORDER BY id LIMIT ?", after, limit),
	)
}

// Zone returns the organisation's time zone.
func (o *Organisation) Zone() *time.Location { return date.Zone(o.Timezone) }

// Day returns the organisation's calendar day at a moment.
func (o *Organisation) Day(at time.Time) date.Date { return date.Of(at.In(o.Zone())) }
