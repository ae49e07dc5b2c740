package admin

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func serveAutomations(api *jsonapi.API) {
	type row = automation.Automation
	id := func(a *row) uuid.UUID { return a.ID }
	automations := jsonapi.Serve(api, jsonapi.Resource[row, automation.Report]{
		Type:       "automations",
		Name:       "Automation",
		Readers:    actor.Managers,
		ID:         id,
		Attributes: jsonapi.Each(automation.ReportOn),
		BeforeList: automation.EnsurePresets,
		Filters:    map[string]jsonapi.Filter{"preset": jsonapi.AnyOf("preset")},
	})
	create(automations, actor.Admins, id, automation.Create)
	update(automations, actor.Admins, automation.Update)
	jsonapi.Delete(automations, actor.Admins, automation.Delete)
	rest.Transact(api.Surface, rest.Route{
		ID:      "getAutomationReach",
		Method:  http.MethodGet,
		Path:    automations.Path() + "/{id}/reach",
		Roles:   actor.Managers,
		Summary: "See whom an automation would reach, before switching it on",
	}, func(tx *postgres.Tx, in *jsonapi.Target) (*rest.Response[report[automation.Reach]], error) {
		id, err := automations.Resolve(tx, in.ID)
		if err != nil {
			return nil, err
		}
		return reported(automation.ReachOf(tx, id))
	})

	jsonapi.ActionWith(automations, automations, jsonapi.Verb{
		Name: "let-in", Roles: actor.Admins, Summary: "Switch an automation on, and let in those who are past its date",
	}, func(tx *postgres.Tx, id uuid.UUID, admission automation.Admission) (uuid.UUID, error) {
		return id, errorOf(automation.LetInLate(tx, id, admission))
	})

	type journey = automation.Journey
	journeys := jsonapi.Serve(api, jsonapi.Resource[journey, journey]{
		Type:        "journeys",
		Name:        "Journey",
		Readers:     actor.Desk,
		ID:          func(j *journey) uuid.UUID { return j.ID },
		Attributes:  jsonapi.Plain[journey],
		DefaultSort: "-created_at",
		Filters:     map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status")},
		ToOne: map[string]jsonapi.ToOne[journey]{
			"customer": ofCustomer("journeys", func(j *journey) *uuid.UUID { return &j.CustomerID }),
			"automation": {
				Type:    "automations",
				Column:  "automation_id",
				Inverse: "journeys",
				ID:      func(j *journey) *uuid.UUID { return &j.AutomationID },
			},
		},
	})
	jsonapi.Action(journeys, jsonapi.Verb{
		Name: "cancel", Roles: actor.Desk, Summary: "Take a customer out of an automation",
	}, automation.CancelJourney)
}
