package device

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// List is a customer's registered devices, as they see them.
type List struct {
	Devices []Listed `json:"devices"`
	Total   int      `json:"total_devices" doc:"The active ones, which are those that count towards max_devices"`
	Max     int      `json:"max_devices"`
}

// Listed is a device in a List.
type Listed struct {
	Device
	IsActive   bool `json:"is_active"`
	IsCurrent  bool `json:"is_current"`
	PushActive bool `json:"push_active" doc:"It is active and has a push token, and the customer has not turned pushes off"`
}

// ListOf returns a customer's registered devices, oldest first.
func ListOf(tx *postgres.Tx, customerID uuid.UUID) (List, error) {
	registered := tx.Where("customer_id = ? AND status <> ?", customerID, Unregistered)
	devices, err := postgres.All[Device](registered.Order("id"))
	if err != nil {
		return List{}, fmt.Errorf("read the devices: %w", err)
	}
	sessions, err := session.AllOfCustomer(tx, customerID)
	if err != nil {
		return List{}, fmt.Errorf("read the sessions: %w", err)
	}
	consents, err := consent.Current(tx, customerID)
	if err != nil {
		return List{}, fmt.Errorf("read the consents: %w", err)
	}
	list := List{Devices: []Listed{}, Max: Max}
	for _, d := range devices {
		listed := Listed{Device: d, IsActive: d.Status == Active}
		if listed.IsActive {
			list.Total++
			listed.PushActive = d.HasPushToken() && consents.Granted(consent.Push)
		}
		for _, s := range sessions {
			if postgres.IDOf(s.DeviceID) != d.ID {
				continue
			}
			listed.IsCurrent = listed.IsCurrent || s.ID == tx.Actor.SessionID
			if s.LastActiveAt.After(listed.LastActiveAt) {
				listed.LastActiveAt = s.LastActiveAt
			}
		}
		list.Devices = append(list.Devices, listed)
	}
	return list, nil
}
