package admin

import (
	"cmp"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

type communicationAttributes struct {
	Channel    message.Channel `json:"channel" enum:"email,sms,whatsapp,push"`
	Template   string          `json:"template"`
	Class      message.Class   `json:"class" enum:"security,transactional,marketing,internal"`
	Status     message.Outcome `json:"status" enum:"queued,dropped,failed,sent,undelivered,delivered,opened,clicked,bounced,complained"`
	Reason     message.Reason  `json:"reason" doc:"Why it waits, or was not sent"`
	To         string          `json:"to"`
	GuardianID *uuid.UUID      `json:"guardian_id" doc:"The guardian who got it in the customer's place"`
	Subject    string          `json:"subject"`
	Text       string          `json:"text" doc:"As it left, without codes and links that grant access"`
	Provider   string          `json:"provider"`
	Attempts   int             `json:"attempts"`
	BatchID    *uuid.UUID      `json:"batch_id"`

	CreatedAt      time.Time  `json:"created_at"`
	NextAttemptAt  *time.Time `json:"next_attempt_at"`
	SentAt         *time.Time `json:"sent_at"`
	DeliveredAt    *time.Time `json:"delivered_at"`
	OpenedAt       *time.Time `json:"opened_at"`
	ClickedAt      *time.Time `json:"clicked_at"`
	BouncedAt      *time.Time `json:"bounced_at"`
	ComplainedAt   *time.Time `json:"complained_at"`
	UnsubscribedAt *time.Time `json:"unsubscribed_at"`
}

func renderCommunication(tx *postgres.Tx, m *message.Message) (communicationAttributes, error) {
	content, err := vault.Peek[message.Content](tx, m.Content)
	if err != nil {
		return communicationAttributes{}, err
	}
	wording := cmp.Or(content.Said, content.Wording, new(message.Wording))
	a := communicationAttributes{
		Channel:        m.Channel,
		Template:       m.Template,
		Class:          m.Class,
		Status:         m.Outcome,
		Reason:         m.Reason,
		To:             content.To,
		GuardianID:     m.GuardianID,
		Subject:        wording.Subject,
		Text:           wording.Text,
		Provider:       m.Provider,
		Attempts:       m.Attempts,
		BatchID:        m.BatchID,
		CreatedAt:      m.CreatedAt,
		SentAt:         m.SentAt,
		DeliveredAt:    m.DeliveredAt,
		OpenedAt:       m.OpenedAt,
		ClickedAt:      m.ClickedAt,
		BouncedAt:      m.BouncedAt,
		ComplainedAt:   m.ComplainedAt,
		UnsubscribedAt: m.UnsubscribedAt,
	}
	if m.Status == message.Queued {
		a.NextAttemptAt = &m.NotBefore
	}
	return a, nil
}

func serveCommunications(api *jsonapi.API) {
	type row = message.Message
	communications := jsonapi.Serve(api, jsonapi.Resource[row, communicationAttributes]{
		Type: "communications", Name: "Communication", Readers: actor.Desk, ID: func(m *row) uuid.UUID { return m.ID },
		Attributes: jsonapi.Each(renderCommunication), DefaultSort: "-created_at",
		// A code for someone who has no record is nobody's correspondence.
		Where: "(customer_id IS NOT NULL OR class = 'internal')",
		Filters: map[string]jsonapi.Filter{
			"channel":    jsonapi.AnyOf("channel"),
			"status":     jsonapi.AnyOf("outcome"),
			"class":      jsonapi.AnyOf("class"),
			"template":   jsonapi.AnyOf("template"),
			"batch":      jsonapi.ByID("batch_id"),
			"created_at": jsonapi.Period("created_at"),
		},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("communications", func(m *row) *uuid.UUID { return m.CustomerID }),
		},
	})
	jsonapi.Action(communications, jsonapi.Verb{
		Name: "retry", Roles: actor.Desk, Summary: "Queue a message again that has not left",
	}, message.Retry)
	jsonapi.Create(communications, actor.Desk,
		func(tx *postgres.Tx, in *jsonapi.Input[message.Composition]) (uuid.UUID, error) {
			customerID, err := in.Required("customer")
			if err != nil {
				return uuid.Nil, err
			}
			to, err := customer.Get(tx, customerID)
			if err != nil {
				return uuid.Nil, err
			}
			return message.Send(tx, to, in.Attributes)
		})

	rest.Transact(api.Surface, rest.Route{
		ID: "previewMessage", Method: http.MethodPost, Path: api.Prefix + "/message-previews", Roles: actor.Desk,
		Summary: "See how a template or a text would read",
	}, func(tx *postgres.Tx, in *rest.Request[message.Sample]) (*rest.Response[message.Rendered], error) {
		rendered, err := api.App.Gate.Preview(tx, in.Body)
		if err != nil {
			return nil, err
		}
		return rest.Respond(rendered), nil
	})
	rest.Transact(api.Surface, rest.Route{
		ID:      "sendTestMessage",
		Method:  http.MethodPost,
		Path:    api.Prefix + "/message-tests",
		Roles:   actor.Managers,
		Status:  http.StatusAccepted,
		Limit:   rest.Limit{Action: "test messages", Rate: api.App.Config.Rates.TestMessages},
		Summary: "Send a preview to an address of your choice; the communication shows how it went",
	}, func(tx *postgres.Tx, in *struct {
		jsonapi.Query
		Body message.Trial
	},
	) (*rest.Response[jsonapi.Document[communicationAttributes]], error) {
		id, err := message.SendTrial(tx, in.Body)
		if err != nil {
			return nil, err
		}
		return communications.Show(tx, &in.Query, id)
	})
}
