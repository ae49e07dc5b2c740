package customer

import (
	"cmp"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type outstandingText struct {
	ID uuid.UUID `json:"id"`
	consent.Text
}

type outstandingTerms struct {
	Outstanding []outstandingText `json:"outstanding" doc:"The current texts that have yet to be accepted"`
}

type termsQuery struct {
	DependentID uuid.UUID `query:"dependent_id"`
}

type termsAcceptance struct {
	TermsID     uuid.UUID `json:"terms_id"`
	Signature   string    `json:"signature,omitempty" doc:"The signer's name; a waiver needs it"`
	DependentID uuid.UUID `json:"dependent_id,omitempty" doc:"To accept as their guardian"`
}

func (h handlers) termsRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID: "getOutstandingTerms", Method: http.MethodGet, Path: prefix + "/terms", Roles: actor.Customers,
		Summary: "Get the terms and the waiver that you, or a dependent, have yet to accept",
	}, func(tx *postgres.Tx, in *termsQuery) (*rest.Response[outstandingTerms], error) {
		return outstanding(tx, cmp.Or(in.DependentID, tx.Actor.ID))
	})
	rest.Transact(s, rest.Route{
		ID:      "acceptTerms",
		Method:  http.MethodPost,
		Path:    prefix + "/terms",
		Roles:   actor.Customers,
		Limit:   rest.Limit{Action: "acceptances", Rate: h.Config.Rates.ProfileUpdates},
		Summary: "Accept one version of the terms or of the waiver",
	}, func(tx *postgres.Tx, in *rest.Request[termsAcceptance]) (*rest.Response[outstandingTerms], error) {
		id := cmp.Or(in.Body.DependentID, tx.Actor.ID)
		evidence := consent.Evidence{Signature: in.Body.Signature}
		if _, err := consent.Accept(tx, id, in.Body.TermsID, consentSource, evidence); err != nil {
			return nil, err
		}
		return outstanding(tx, id)
	})
}

func outstanding(tx *postgres.Tx, customerID uuid.UUID) (*rest.Response[outstandingTerms], error) {
	texts, err := consent.Outstanding(tx, customerID)
	if err != nil {
		return nil, err
	}
	body := outstandingTerms{Outstanding: make([]outstandingText, len(texts))}
	for i, t := range texts {
		body.Outstanding[i] = outstandingText{t.ID, t}
	}
	return rest.Respond(body), nil
}
