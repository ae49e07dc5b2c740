package customer

import (
	"net/http"
	"time"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const consentSource = "customer_api"

// consentRoutes counts apart from other updates, so that those cannot use up a withdrawal.
func consentRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID: "updateConsent", Method: http.MethodPut, Path: prefix + "/consent", Roles: actor.Customers,
		Limit:   rest.Limit{Action: "consent updates", Rate: s.ProfileUpdates().Rate},
		Summary: "Grant or withdraw consents",
	}, updateConsent)
}

type channels struct {
	Email    bool `json:"email"`
	SMS      bool `json:"sms"`
	Push     bool `json:"push"`
	WhatsApp bool `json:"whatsapp"`
}

// Consents is this dialect's view of the ledger.
type Consents struct {
	Communication  channels `json:"communication_preferences"`
	Marketing      bool     `json:"marketing_consent"`
	DataProcessing bool     `json:"data_processing_consent"`
	Analytics      bool     `json:"analytics_consent"`
}

func consentsOf(s consent.State) Consents {
	return Consents{
		Communication: channels{
			Email:    s.Granted(consent.Email),
			SMS:      s.Granted(consent.SMS),
			Push:     s.Granted(consent.Push),
			WhatsApp: s.Granted(consent.WhatsApp),
		},
		Marketing:      s.Granted(consent.Marketing),
		DataProcessing: s.Granted(consent.DataProcessing),
		Analytics:      s.Granted(consent.Analytics),
	}
}

type channelChoices struct {
	Email    *bool `json:"email,omitempty"`
	SMS      *bool `json:"sms,omitempty"`
	Push     *bool `json:"push,omitempty"`
	WhatsApp *bool `json:"whatsapp,omitempty"`
}

// ConsentChoices are the decisions that both consent and preference updates carry.
type ConsentChoices struct {
	Marketing      *bool `json:"marketing_consent,omitempty"`
	DataProcessing *bool `json:"data_processing_consent,omitempty"`
	Analytics      *bool `json:"analytics_consent,omitempty"`
}

func (c ConsentChoices) with(channels channelChoices) consent.Choices {
	return patch.Given(map[consent.Purpose]*bool{
		consent.Marketing:      c.Marketing,
		consent.DataProcessing: c.DataProcessing,
		consent.Analytics:      c.Analytics,
		consent.Email:          channels.Email,
		consent.SMS:            channels.SMS,
		consent.Push:           channels.Push,
		consent.WhatsApp:       channels.WhatsApp,
	})
}

type consentUpdate struct {
	ConsentChoices
	Communication channelChoices `json:"communication_consent,omitempty"`
}

type consentBody struct {
	Consents
	LastUpdated time.Time `json:"last_updated"`
	Message     string    `json:"message"`
}

func updateConsent(tx *postgres.Tx, in *rest.Request[consentUpdate]) (*rest.Response[consentBody], error) {
	choices := in.Body.with(in.Body.Communication)
	if len(choices) == 0 {
		return nil, fault.New(fault.Invalid, "At least one consent field must be provided for update")
	}
	if err := consent.Record(tx, tx.Actor.ID, consentSource, choices); err != nil {
		return nil, err
	}
	state, err := consent.Current(tx, tx.Actor.ID)
	if err != nil {
		return nil, err
	}
	return rest.Respond(consentBody{
		Consents: consentsOf(state), LastUpdated: tx.Now, Message: "Consent preferences updated successfully",
	}), nil
}
