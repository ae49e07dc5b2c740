package mobile

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/session"
)

func deviceRoutes(s rest.Surface) {
	const path = prefix + "/devices"
	rest.Transact(s, rest.Route{
		ID: "listOwnDevices", Method: http.MethodGet, Path: path, Roles: actor.Customers,
		Summary: "List your registered devices",
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.Response[envelope[device.List]], error) {
		list, err := device.ListOf(tx, tx.Actor.ID)
		if err != nil {
			return nil, err
		}
		return respond("", list), nil
	})
	rest.Transact(s, rest.Route{
		ID:     "registerOwnDevice",
		Method: http.MethodPost,
		Path:   path,
		Roles:  actor.Customers,
		Limit:  s.ProfileUpdates(),
		Status: http.StatusCreated,
		Summary: "Register a device, or bring back one that was unregistered; " +
			"a sixth is refused with the list of the five",
	}, registerDevice)
	rest.Transact(s, rest.Route{
		ID:      "updateOwnDevice",
		Method:  http.MethodPut,
		Path:    path + "/{id}",
		Roles:   actor.Customers,
		Limit:   s.ProfileUpdates(),
		Summary: "Change a device's push tokens or versions",
	}, updateDevice)
	rest.Transact(s, rest.Route{
		ID: "unregisterOwnDevice", Method: http.MethodDelete, Path: path + "/{id}", Roles: actor.Customers,
		Summary: "End a device's sessions and pushes, and refuse its logins until it is registered again",
	}, unregisterDevice)
}

type deviceRegistration struct {
	device.Registration
	IsCurrent bool `json:"is_current,omitempty" doc:"This session runs on the device, and is to end with it"`
}

type registeredDevice struct {
	ID        uuid.UUID `json:"device_id" doc:"Kith's ID"`
	IsActive  bool      `json:"is_active"`
	CreatedAt time.Time `json:"created_at"`
}

func registerDevice(
	tx *postgres.Tx, in *rest.Request[deviceRegistration],
) (*rest.Response[envelope[registeredDevice]], error) {
	d, err := device.Register(tx, tx.Actor.ID, in.Body.Registration)
	if err != nil {
		return nil, err
	}
	if in.Body.IsCurrent {
		if err := session.Attach(tx, d.ID); err != nil {
			return nil, err
		}
	}
	return respond("Device registered successfully", registeredDevice{
		ID: d.ID, IsActive: true, CreatedAt: d.CreatedAt,
	}), nil
}

// DevicePath names one of the caller's devices.
type DevicePath struct {
	ID string `path:"id" doc:"Kith's ID or the app's own"`
}

type deviceUpdate struct {
	DevicePath
	Body device.Changes
}

func updateDevice(tx *postgres.Tx, in *deviceUpdate) (*rest.Response[done], error) {
	d, err := device.Find(tx, tx.Actor.ID, in.ID)
	if err != nil {
		return nil, err
	}
	_, err = device.Update(tx, d.ID, in.Body)
	return confirm("Device updated successfully", err)
}

func unregisterDevice(tx *postgres.Tx, in *DevicePath) (*rest.Response[done], error) {
	d, err := device.Find(tx, tx.Actor.ID, in.ID)
	if err != nil {
		return nil, err
	}
	return confirm("Device unregistered successfully", device.Unregister(tx, d.ID))
}
