package admin

import (
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/document"
	"github.com/kith-crm/kith/internal/platform/postgres"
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
	id := func(c *row) uuid.UUID { return c.ID }
	consents := jsonapi.Serve(api, jsonapi.Resource[row, consentAttributes]{
		Type: "consents", Name: "Consent", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, c *row) (consentAttributes, error) {
			proof, err := c.Open(tx)
			if err != nil {
				return consentAttributes{}, err
			}
			return consentAttributes{
				Purpose:   c.Purpose,
				Granted:   c.Granted,
				Version:   c.Version,
				Source:    c.Source,
				Proof:     proof,
				DecidedAt: c.DecidedAt,
				CreatedAt: c.CreatedAt,
			}, nil
		}),
		Filters: map[string]jsonapi.Filter{"purpose": jsonapi.AnyOf("purpose")},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("consents", func(c *row) *uuid.UUID { return &c.CustomerID }),
		},
	})
	createForCustomer(consents, actor.Desk, id, decide)
}

type newConsent struct {
	Purpose    consent.Purpose `json:"purpose,omitempty"`
	Granted    *bool           `json:"granted,omitempty"`
	TermsID    *uuid.UUID      `json:"terms_id,omitempty" doc:"In place of purpose and granted: the version that the customer accepts"`
	DecidedAt  time.Time       `json:"decided_at,omitempty" doc:"Now by default"`
	Signature  string          `json:"signature,omitempty" doc:"The signer's name"`
	DocumentID *uuid.UUID      `json:"document_id,omitempty" doc:"An uploaded document of the customer that holds the signature"`
	Note       string          `json:"note,omitempty"`
}

func decide(tx *postgres.Tx, customerID uuid.UUID, n newConsent) (*consent.Consent, error) {
	const source = "admin_api"
	evidence := consent.Evidence{DecidedAt: n.DecidedAt, Signature: n.Signature, DocumentID: n.DocumentID, Note: n.Note}
	if n.DocumentID != nil {
		var err error
		evidence.DocumentSHA256, err = document.Digest(tx, customerID, *n.DocumentID)
		if err != nil {
			return nil, err
		}
	}
	switch {
	case n.TermsID != nil && (n.Purpose != "" || n.Granted != nil):
		return nil, fault.Field("terms_id", "Give either terms_id, or purpose and granted")
	case n.TermsID != nil:
		return consent.Accept(tx, customerID, *n.TermsID, source, evidence)
	case n.Granted == nil:
		return nil, fault.Field("granted", "granted is required")
	}
	return consent.Decide(tx, customerID, source, n.Purpose, *n.Granted, evidence)
}

func serveTerms(api *jsonapi.API) {
	type row = consent.Text
	id := func(t *row) uuid.UUID { return t.ID }
	terms := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type:        "terms",
		Name:        "TermsVersion",
		Readers:     actor.Desk,
		ID:          id,
		Attributes:  jsonapi.Plain[row],
		DefaultSort: "-created_at",
		Filters:     map[string]jsonapi.Filter{"kind": jsonapi.AnyOf("kind")},
	})
	create(terms, actor.Admins, id, consent.Publish)
}
