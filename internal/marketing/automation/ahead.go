package automation

import (
	"fmt"
	"time"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// NextDate returns the first moment, up to a limit, at which a sweep might let someone in, or the zero time. A
// sandbox's clock asks, so that it need not stop for sweeps that would find nobody. It runs as the system.
func NextDate(tx *postgres.Tx, limit time.Time) (first time.Time, err error) {
	automations, err := activeOnDates(tx)
	if err != nil {
		return first, fmt.Errorf("list the automations: %w", err)
	}
	for i := range automations {
		moments, err := automations[i].momentsUntil(tx, limit)
		if err != nil {
			return first, fmt.Errorf("look ahead for automation %s: %w", automations[i].ID, err)
		}
		for _, at := range moments {
			if first.IsZero() || at.Before(first) {
				first = at
			}
		}
	}
	return first, nil
}

func (a *Automation) momentsUntil(tx *postgres.Tx, limit time.Time) (moments []time.Time, err error) {
	// Who will be eligible by then is not known yet, so everyone counts.
	everyone, err := new(segment.Rule).Compile(tx, "definition/audience")
	if err != nil {
		return nil, err
	}
	found, err := a.occasionsAmong(tx, everyone.Customers(tx), *a.SweptAt, limit)
	if err != nil {
		return nil, err
	}
	for _, o := range found {
		if o.at.After(*a.SweptAt) {
			moments = append(moments, o.at)
		}
	}
	if len(moments) == len(found) {
		return moments, nil
	}
	again, err := a.secondLook(tx)
	if err != nil || again.After(limit) {
		return moments, err
	}
	return append(moments, again), nil
}

// secondLook returns when to sweep for those whom the last sweep passed over. They can come in until their day is over.
func (a *Automation) secondLook(tx *postgres.Tx) (time.Time, error) {
	eligible, err := a.occasions(tx, *a.SweptAt, *a.SweptAt)
	if err != nil && !fault.Has(err, fault.Invalid) {
		return time.Time{}, err
	}
	if len(eligible) > 0 {
		return a.SweptAt.Add(time.Hour), nil
	}
	o, err := org.Current(tx)
	if err != nil {
		return time.Time{}, err
	}
	return o.Day(*a.SweptAt).AddDays(1).Start(o.Zone()), nil
}
