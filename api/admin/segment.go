package admin

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/campaign"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// A report is a JSON:API document that holds a computed answer rather than a resource.
type report[T any] struct {
	Meta T `json:"meta"`
}

func reported[T any](answer T, err error) (*rest.Response[report[T]], error) {
	return rest.Respond(report[T]{answer}), err
}

type previewRequest struct {
	Definition segment.Rule `json:"definition"`
}

type segmentFields struct {
	Fields []segment.Field `json:"fields"`
}

func serveSegments(api *jsonapi.API) {
	type row = segment.Segment
	id := func(s *row) uuid.UUID { return s.ID }
	segments := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "segments", Name: "Segment", Readers: actor.Desk, ID: id, Attributes: jsonapi.Plain[row],
		Sorts: map[string]jsonapi.Sort{"name": {Expression: "fold(name)", Type: "text"}},
		ToMany: map[string]jsonapi.ToMany{
			"customers": {
				Type: "customers", Pairs: "SELECT segment_id AS owner, customer_id AS id FROM segment_members",
			},
		},
	})
	create(segments, actor.Managers, id, segment.Create)
	update(segments, actor.Managers, segment.Update)
	jsonapi.Delete(segments, actor.Managers, segment.Delete)
	jsonapi.Action(segments, jsonapi.Verb{
		Name: "refresh", Roles: actor.Managers, Summary: "Start a refresh; refreshed_at moves when it is done",
	}, segment.RequestRefresh)
	members := jsonapi.Verb{
		Name: "members", Roles: actor.Managers, Summary: "Add customers to a static segment, and remove others",
	}
	jsonapi.ActionWith(segments, segments, members,
		func(tx *postgres.Tx, id uuid.UUID, picks segment.Picks) (uuid.UUID, error) {
			return id, segment.Pick(tx, id, picks)
		})

	rest.Transact(api.Surface, rest.Route{
		ID: "previewSegment", Method: http.MethodPost, Path: api.Prefix + "/segment-previews", Roles: actor.Desk,
		Summary: "Count and sample whom a definition selects now, without saving it",
	}, func(tx *postgres.Tx, in *rest.Request[previewRequest]) (*rest.Response[report[segment.Preview]], error) {
		return reported(in.Body.Definition.Preview(tx))
	})
	rest.Transact(api.Surface, rest.Route{
		ID: "listSegmentFields", Method: http.MethodGet, Path: api.Prefix + "/segment-fields", Roles: actor.Desk,
		Summary: "List the fields and operators of definitions",
	}, func(*postgres.Tx, *rest.None) (*rest.Response[report[segmentFields]], error) {
		return reported(segmentFields{segment.Fields()}, nil)
	})
}

func serveCampaigns(api *jsonapi.API) {
	type row = campaign.Campaign
	id := func(c *row) uuid.UUID { return c.ID }
	campaigns := jsonapi.Serve(api, jsonapi.Resource[row, campaign.Report]{
		Type:        "campaigns",
		Name:        "Campaign",
		Readers:     actor.Managers,
		ID:          id,
		Attributes:  jsonapi.Each(campaign.ReportOn),
		DefaultSort: "-created_at",
		ToOne: map[string]jsonapi.ToOne[row]{
			"segment": {
				Type:    "segments",
				Column:  "segment_id",
				Inverse: "campaigns",
				ID:      func(c *row) *uuid.UUID { return c.SegmentID },
			},
		},
	})
	changes := func(in *jsonapi.Input[campaign.Changes]) campaign.Changes {
		in.Attributes.SegmentID = in.One("segment")
		return in.Attributes
	}
	jsonapi.Create(campaigns, actor.Managers,
		func(tx *postgres.Tx, in *jsonapi.Input[campaign.Changes]) (uuid.UUID, error) {
			return idOf(id)(campaign.Create(tx, changes(in)))
		})
	jsonapi.Update(campaigns, actor.Managers,
		func(tx *postgres.Tx, id uuid.UUID, in *jsonapi.Input[campaign.Changes]) error {
			return errorOf(campaign.Update(tx, id, changes(in)))
		})
	jsonapi.Action(campaigns, jsonapi.Verb{
		Name: "cancel", Roles: actor.Managers, Summary: "Stop a campaign, and drop its messages that have not left",
	}, campaign.Cancel)
	jsonapi.Action(campaigns, jsonapi.Verb{
		Name: "retry", Roles: actor.Managers, Summary: "Send the messages again that the provider did not take",
	}, campaign.Retry)
	jsonapi.Action(campaigns, jsonapi.Verb{
		Name: "redact", Roles: actor.Admins, Summary: "Remove the name and the wording of a campaign that has ended",
	}, campaign.Redact)
}
