package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/tenant/org"
)

type loyaltyAttributes struct {
	loyalty.Entry
	Reason string `json:"reason"`
}

func serveLoyalty(api *jsonapi.API) {
	type row = loyalty.Entry
	id := func(e *row) uuid.UUID { return e.ID }
	entries := jsonapi.Serve(api, jsonapi.Resource[row, loyaltyAttributes]{
		Type: "loyalty-transactions", Name: "LoyaltyTransaction", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, e *row) (loyaltyAttributes, error) {
			reason, err := vault.Peek[string](tx, e.Reason)
			if err != nil {
				return loyaltyAttributes{}, err
			}
			return loyaltyAttributes{*e, reason}, nil
		}),
		Filters: map[string]jsonapi.Filter{"unit": jsonapi.AnyOf("unit")},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("loyalty_transactions", func(e *row) *uuid.UUID { return e.CustomerID }),
		},
	})
	jsonapi.Create(entries, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[loyalty.Award]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(loyalty.Add(tx, customerID, in.Attributes))
	})
}

func serveBadges(api *jsonapi.API) {
	type badge = loyalty.Badge
	badgeID := func(b *badge) uuid.UUID { return b.ID }
	badges := jsonapi.Serve(api, jsonapi.Resource[badge, badge]{
		Type: "badges", Name: "Badge", Readers: actor.Desk, ID: badgeID, Attributes: jsonapi.Plain[badge],
	})
	create(badges, actor.Managers, badgeID, loyalty.CreateBadge)
	update(badges, actor.Managers, loyalty.UpdateBadge)
	jsonapi.Delete(badges, actor.Managers, loyalty.DeleteBadge)

	type award = loyalty.BadgeAward
	awardID := func(a *award) uuid.UUID { return a.ID }
	awards := jsonapi.Serve(api, jsonapi.Resource[award, award]{
		Type: "badge-awards", Name: "BadgeAward", Readers: actor.Desk, ID: awardID, Attributes: jsonapi.Plain[award],
		ToOne: map[string]jsonapi.ToOne[award]{
			"customer": ofCustomer("badge_awards", func(a *award) *uuid.UUID { return &a.CustomerID }),
			"badge":    {Type: "badges", Column: "badge_id", ID: func(a *award) *uuid.UUID { return &a.BadgeID }},
		},
	})
	jsonapi.Create(awards, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[struct{}]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		badgeID, err := in.Required("badge")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(awardID)(loyalty.AwardBadge(tx, customerID, badgeID))
	})
	jsonapi.Delete(awards, actor.Managers, loyalty.RevokeBadge)

}

func serveProgramme(api *jsonapi.API) {
	type challenge = loyalty.Challenge
	challengeID := func(c *challenge) uuid.UUID { return c.ID }
	challenges := jsonapi.Serve(api, jsonapi.Resource[challenge, challenge]{
		Type:       "challenges",
		Name:       "Challenge",
		Readers:    actor.Desk,
		ID:         challengeID,
		Attributes: jsonapi.Plain[challenge],
		ExternalID: true,
	})
	create(challenges, actor.Managers, challengeID, loyalty.CreateChallenge)
	update(challenges, actor.Managers, loyalty.UpdateChallenge)

	type checkIn = loyalty.CheckIn
	jsonapi.Serve(api, jsonapi.Resource[checkIn, checkIn]{
		Type:       "check-ins",
		Name:       "CheckIn",
		Readers:    actor.Desk,
		ID:         func(c *checkIn) uuid.UUID { return c.ID },
		Attributes: jsonapi.Plain[checkIn],
		Filters: map[string]jsonapi.Filter{
			"type": jsonapi.AnyOf("type"), "created_at": jsonapi.Period("created_at"),
		},
		ToOne: map[string]jsonapi.ToOne[checkIn]{
			"customer": ofCustomer("check_ins", func(c *checkIn) *uuid.UUID { return &c.CustomerID }),
		},
	})

	type row = org.Organisation // the settings share its ID, and exist before they are first stored
	settings := jsonapi.Serve(api, jsonapi.Resource[row, *loyalty.Settings]{
		Type:    "loyalty-settings",
		Name:    "LoyaltySetting",
		Readers: actor.Desk,
		ID:      func(o *row) uuid.UUID { return o.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, _ *row) (*loyalty.Settings, error) {
			return loyalty.CurrentSettings(tx)
		}),
	})
	update(settings, actor.Admins,
		func(tx *postgres.Tx, _ uuid.UUID, changes loyalty.SettingsChanges) (*loyalty.Settings, error) {
			return loyalty.UpdateSettings(tx, changes)
		})
}
