package admin

import (
	"net/http"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func serveBackupStatus(api *jsonapi.API, backups *backup.Service) {
	rest.Transact(api.Surface, rest.Route{
		ID: "getBackupStatus", Method: http.MethodGet, Path: api.Prefix + "/backup-status", Roles: actor.Admins,
		Summary: "Say how scheduled backups stand, and what restores have lost",
	}, func(tx *postgres.Tx, _ *struct{}) (*rest.Response[backup.Status], error) {
		status, err := backups.Status(tx)
		return rest.Respond(status), err
	})
}
