package mobile

import (
	"fmt"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/profile"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const feedbackPath = prefix + "/support/feedback"

func (h handlers) supportRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID: "getSupport", Method: http.MethodGet, Path: prefix + "/support", Roles: actor.Customers,
		Summary: "Get the organisation's support details, and what to quote in a ticket",
	}, h.support)
	rest.Transact(s, rest.Route{
		ID: "submitFeedback", Method: http.MethodPost, Path: feedbackPath, Roles: actor.Customers,
		Limit:   rest.Limit{Action: "feedback messages", Rate: h.Config.Rates.Feedback},
		Summary: "Send feedback to the organisation",
	}, func(tx *postgres.Tx, in *rest.Request[profile.Feedback]) (*rest.Response[done], error) {
		return confirm("Feedback submitted successfully", profile.SubmitFeedback(tx, tx.Actor.ID, in.Body))
	})
}

type feedbackForm struct {
	URL        string `json:"url"`
	MaxSubject int    `json:"max_subject_length"`
	MaxMessage int    `json:"max_message_length"`
}

type supportData struct {
	Email        *string      `json:"support_email"`
	Phone        *string      `json:"support_phone"`
	FAQURL       *string      `json:"faq_url"`
	FeedbackForm feedbackForm `json:"feedback_form"`
	AppVersion   *string      `json:"app_version" doc:"That of this session's device"`
	CustomerID   uuid.UUID    `json:"customer_id"`
}

func (h handlers) support(tx *postgres.Tx, _ *rest.None) (*rest.Response[envelope[supportData]], error) {
	d, err := device.CurrentOrEmpty(tx)
	if err != nil {
		return nil, fmt.Errorf("read the current device: %w", err)
	}
	o, err := org.Current(tx)
	if err != nil {
		return nil, err
	}
	return respond("", supportData{
		Email: text.OrNil(o.Support.Email), Phone: text.OrNil(o.Support.Phone), FAQURL: text.OrNil(o.Support.HelpURL),
		FeedbackForm: feedbackForm{
			URL:        h.Config.BaseURL + feedbackPath,
			MaxSubject: profile.MaxFeedbackSubject,
			MaxMessage: profile.MaxFeedbackMessage,
		},
		AppVersion: text.OrNil(d.AppVersion), CustomerID: tx.Actor.ID,
	}), nil
}
