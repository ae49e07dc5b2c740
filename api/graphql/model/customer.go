package model

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

type ids = postgres.Array[uuid.UUID]

// Customer is a record, and the batch that loads its nested fields.
type Customer struct {
	*customer.Customer
	batch *batch
}

// Tags resolves Customer.tags.
func (c *Customer) Tags() []string { return c.Customer.Tags }

// CustomFields resolves Customer.customFields.
func (c *Customer) CustomFields(ctx context.Context) (json.RawMessage, error) {
	fields, err := load(ctx, c, "fields", func(tx *postgres.Tx, ids ids) (map[uuid.UUID]customfield.Set, error) {
		set, err := customfield.Current(tx)
		if err != nil {
			return nil, err
		}
		same := map[uuid.UUID]customfield.Set{}
		for _, id := range ids {
			same[id] = set
		}
		return same, nil
	})
	if err != nil {
		return nil, err
	}
	byKey := map[string]json.RawMessage{}
	for i := range fields {
		if value := c.CustomValues[fields[i].ID]; value != nil {
			byKey[fields[i].Key] = value
		}
	}
	return json.Marshal(byKey)
}

// Wallet resolves Customer.wallet.
func (c *Customer) Wallet(ctx context.Context) (wallet.Summary, error) {
	return load(ctx, c, "wallet", wallet.SummariesOf)
}

// Entitlements are a customer's passes and memberships.
type Entitlements struct{ of *Customer }

// Entitlements resolves Customer.entitlements.
func (c *Customer) Entitlements() Entitlements { return Entitlements{c} }

// Passes resolves Entitlements.passes.
func (e Entitlements) Passes(ctx context.Context) ([]pass.Pass, error) {
	return load(ctx, e.of, "passes", held(func(p *pass.Pass) *uuid.UUID { return p.CustomerID }))
}

// Memberships resolves Entitlements.memberships.
func (e Entitlements) Memberships(ctx context.Context) ([]membership.Membership, error) {
	return load(ctx, e.of, "memberships", held(func(m *membership.Membership) *uuid.UUID { return m.CustomerID }))
}

// Dependents resolves Customer.dependents. Those of the whole batch make the next batch.
func (c *Customer) Dependents(ctx context.Context) ([]Customer, error) {
	return load(ctx, c, "dependents", func(tx *postgres.Tx, ids ids) (map[uuid.UUID][]Customer, error) {
		links, err := postgres.All[customer.Guardianship](tx.Where("guardian_id = ANY (?)", ids).Order("customer_id"))
		if err != nil {
			return nil, err
		}
		rows, err := postgres.All[customer.Customer](
			tx.Where("id IN (SELECT customer_id FROM guardianships WHERE guardian_id = ANY (?))", ids))
		if err != nil {
			return nil, err
		}
		byID, byGuardian := map[uuid.UUID]Customer{}, map[uuid.UUID][]Customer{}
		for _, dependent := range Customers(c.batch.db, rows) {
			byID[dependent.ID] = dependent
		}
		for _, link := range links {
			if dependent, visible := byID[link.CustomerID]; visible {
				byGuardian[link.GuardianID] = append(byGuardian[link.GuardianID], dependent)
			}
		}
		return byGuardian, nil
	})
}

// Consents resolves Customer.consents.
func (c *Customer) Consents(ctx context.Context) ([]consent.Consent, error) {
	latest, err := load(ctx, c, "consents",
		func(tx *postgres.Tx, ids ids) (map[uuid.UUID]map[consent.Purpose]consent.Consent, error) {
			return consent.LatestOfAll(tx, ids)
		})
	if err != nil {
		return nil, err
	}
	return slices.SortedFunc(maps.Values(latest), func(a, b consent.Consent) int {
		return strings.Compare(string(a.Purpose), string(b.Purpose))
	}), nil
}

// WalletTransaction is an entry of a wallet, with its customer.
type WalletTransaction struct {
	*wallet.Transaction
	Customer Customer
}
