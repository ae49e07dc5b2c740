package org

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nyaruka/phonenumbers"
	"golang.org/x/text/currency"
	"golang.org/x/text/language"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Basics are what an organisation must say of itself before it has customers.
type Basics struct {
	Name     string `json:"name"`
	Region   string `json:"region" doc:"A two-letter country code"`
	Language string `json:"language" doc:"Of its pages and messages, and of customers who have none of their own"`
	Currency string `json:"currency,omitempty" doc:"The country's by default. It cannot be changed later"`
	Timezone string `json:"timezone,omitempty" doc:"One of the country's by default"`
}

func (b Basics) apply(o *Organisation) error {
	region, err := CountryCode("region")(b.Region)
	if err != nil {
		return err
	}
	unit, err := currency.ParseISO(cmp.Or(strings.TrimSpace(b.Currency), currencyOf(region)))
	if err != nil {
		return fault.Field("currency", "currency must be an ISO code such as CHF")
	}
	o.Currency = unit.String()
	return Changes{
		Name: patch.To(b.Name), Region: patch.To(region), Language: patch.To(b.Language),
		Timezone: patch.To(cmp.Or(b.Timezone, zoneOf(region))),
	}.apply(o)
}

// Countries returns the codes that a region can be.
func Countries() []string { return slices.Sorted(maps.Keys(phonenumbers.GetSupportedRegions())) }

// newerCurrencies have replaced those in the library's tables.
var newerCurrencies = map[string]string{"BG": "EUR", "HR": "EUR", "MR": "MRU", "SL": "SLE", "VE": "VES"}

func currencyOf(country string) string {
	region, _ := language.ParseRegion(country)
	unit, found := currency.FromRegion(region)
	if !found {
		return ""
	}
	return cmp.Or(newerCurrencies[country], unit.String())
}

// zoneOf returns the time zone of a typical landline in a country.
func zoneOf(country string) string {
	zones, err := phonenumbers.GetTimezonesForNumber(phonenumbers.GetExampleNumber(country))
	if err != nil || len(zones) == 0 {
		return ""
	}
	return zones[0]
}

// SetUp answers the questions of an organisation's first start.
func SetUp(tx *postgres.Tx, basics Basics) (*Organisation, error) {
	return rows.Modify(tx, tx.Actor.OrgID, "set_up", func(o *Organisation) error {
		if !o.AwaitsSetup {
			return fault.New(fault.Conflict, "This organisation is set up already: change it in its settings")
		}
		before := o.Currency
		o.AwaitsSetup = false
		if err := basics.apply(o); err != nil || o.Currency == before {
			return err
		}
		priced, err := postgres.Value[bool](tx.Raw(`
			SELECT EXISTS (SELECT FROM products) OR EXISTS (SELECT FROM services WHERE price > 0)
				OR EXISTS (SELECT FROM orders) OR EXISTS (SELECT FROM payments) OR EXISTS (SELECT FROM gift_cards)
				OR EXISTS (SELECT FROM wallet_transactions)`))
		if err != nil {
			return fmt.Errorf("look for amounts: %w", err)
		}
		if priced {
			return fault.Field("currency", "currency must stay %s, because prices or payments are stored in it", before)
		}
		return nil
	})
}
