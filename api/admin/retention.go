package admin

import (
	"cmp"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/retention"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// retentionQuery takes settings that are not stored. -1 stands for the stored one.
type retentionQuery struct {
	DormantMonths int `query:"dormant_months" default:"-1" doc:"The stored setting by default, like the next two"`
	WarningDays   int `query:"warning_days" default:"-1"`
	HealthMonths  int `query:"health_months" default:"-1"`
	postgres.Page
}

func (q *retentionQuery) changes() org.RetentionChanges {
	given := func(value int) patch.Field[int] { return patch.Field[int]{Set: value != -1, Value: value} }
	return org.RetentionChanges{
		DormantMonths: given(q.DormantMonths), WarningDays: given(q.WarningDays), HealthMonths: given(q.HealthMonths),
	}
}

type noticeAttributes struct {
	retention.Notice
	Warning message.Outcome `json:"warning" doc:"What became of the message; empty for someone without an address"`
}

// serveRetention serves the settings under the organisation's ID, where they exist before they are first changed.
func serveRetention(api *jsonapi.API) {
	settings := jsonapi.Serve(api, jsonapi.Resource[org.Organisation, org.Retention]{
		Type: "retention-settings", Name: "RetentionSettings", Readers: actor.Admins,
		ID: func(o *org.Organisation) uuid.UUID { return o.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, _ *org.Organisation) (org.Retention, error) {
			rule, err := org.CurrentRetention(tx)
			if err != nil {
				return org.Retention{}, err
			}
			return *rule, nil
		}),
	})
	jsonapi.Update(settings, actor.Admins,
		func(tx *postgres.Tx, _ uuid.UUID, in *jsonapi.Input[org.RetentionChanges]) error {
			return retention.Update(tx, in.Attributes)
		})
	rest.Transact(api.Surface, rest.Route{
		ID: "previewRetention", Method: http.MethodGet, Path: api.Prefix + "/retention-preview", Roles: actor.Admins,
		Summary: "List whom some retention settings would reach today",
	}, func(tx *postgres.Tx, in *retentionQuery) (*rest.Response[report[retention.Preview]], error) {
		return reported(retention.PreviewOf(tx, in.changes(), in.Page))
	})

	type row = retention.Notice
	notices := jsonapi.Serve(api, jsonapi.Resource[row, noticeAttributes]{
		Type: "retention-notices", Name: "RetentionNotice", Readers: actor.Admins, Where: retention.Standing,
		ID: func(n *row) uuid.UUID { return n.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, n *row) (noticeAttributes, error) {
			warning, err := n.Warning(tx)
			return noticeAttributes{Notice: *n, Warning: cmp.Or(warning, new(message.Message)).Outcome}, err
		}),
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("", func(n *row) *uuid.UUID { return &n.CustomerID }),
		},
	})
	jsonapi.Delete(notices, actor.Admins, retention.Keep)
}
