package mobile

import (
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/login"
)

type sessionList struct {
	Sessions []login.Presence `json:"sessions"`
}

type sessionPath struct {
	DeviceID string `path:"device_id"`
}

func (h handlers) sessionRoutes(s rest.Surface) {
	const path = prefix + "/profile/sessions"
	rest.Transact(s, rest.Route{
		ID: "listSessions", Method: http.MethodGet, Path: path, Roles: actor.Customers,
		Summary: "List where you are logged in",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.Response[envelope[sessionList]], error) {
		presences, err := h.Login.Presences(tx, tx.Actor.ID)
		if err != nil {
			return nil, err
		}
		return respond("", sessionList{presences}), nil
	})
	rest.Transact(s, rest.Route{
		ID: "logOutDevice", Method: http.MethodDelete, Path: path + "/{device_id}", Roles: actor.Customers,
		Summary: "Log one device out, and get a security alert",
	}, func(tx *postgres.Tx, in *sessionPath) (*rest.Response[done], error) {
		return confirm("Logged out from device successfully", login.LogOutOf(tx, tx.Actor.ID, in.DeviceID))
	})
	rest.Transact(s, rest.Route{
		ID: "logOutEverywhere", Method: http.MethodDelete, Path: path, Roles: actor.Customers,
		Summary: "Log every device out, this one too, and get a security alert",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.Response[done], error) {
		return confirm("Logged out from all devices successfully", login.LogOutEverywhere(tx, tx.Actor.ID))
	})
}
