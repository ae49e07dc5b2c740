package admin

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/actor"
	"github.com/kith-crm/kith/internal/consent"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/internal/vault"
)

type consentAttributes struct {
	Purpose   consent.Purpose `json:"purpose"`
	Granted   bool            `json:"granted"`
	Version   string          `json:"version"`
	Source    string          `json:"source"`
	Proof     consent.Proof   `json:"proof" doc:"Empty once the customer is erased"`
	DecidedAt time.Time       `json:"decided_at"`
	CreatedAt time.Time       `json:"created_at"`
}

func serveConsents(api *jsonapi.API) {
	type row = consent.Consent
	jsonapi.Serve(api, jsonapi.Resource[row, consentAttributes]{
		Type: "consents", Name: "Consent", Readers: actor.Desk, ID: func(c *row) uuid.UUID { return c.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, c *row) (consentAttributes, error) {
			proof, err := vault.Peek[consent.Proof](tx, c.Proof)
			return consentAttributes{c.Purpose, c.Granted, c.Version, c.Source, proof, c.DecidedAt, c.CreatedAt}, err
		}),
		Filters: map[string]jsonapi.Filter{"purpose": jsonapi.AnyOf("purpose")},
		ToOne:   map[string]jsonapi.ToOne[row]{"customer": ofCustomer("consents", func(c *row) *uuid.UUID { return &c.CustomerID })},
	})
}
