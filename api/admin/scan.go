package admin

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/scan"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

type scanAttributes struct {
	scan.Scan
	Code     string         `json:"code"`
	Location *scan.Location `json:"location,omitempty"`
}

func serveScans(api *jsonapi.API) {
	type row = scan.Scan
	id := func(s *row) uuid.UUID { return s.ID }
	scans := jsonapi.Serve(api, jsonapi.Resource[row, scanAttributes]{
		Type: "scans", Name: "Scan", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, s *row) (scanAttributes, error) {
			details, err := vault.Peek[scan.Details](tx, s.Sealed)
			if err != nil {
				return scanAttributes{}, err
			}
			return scanAttributes{Scan: *s, Code: details.Code, Location: details.Location}, nil
		}),
		Filters: map[string]jsonapi.Filter{
			"successful": jsonapi.AnyOf("successful"), "scanned_at": jsonapi.Period("scanned_at"),
		},
		Sorts: map[string]jsonapi.Sort{"scanned_at": {Expression: "scanned_at", Type: "timestamptz"}},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("scans", func(s *row) *uuid.UUID { return s.CustomerID }),
			"outlet":   {Type: "outlets", Column: "outlet_id", ID: func(s *row) *uuid.UUID { return s.OutletID }},
		},
	})
	jsonapi.Create(scans, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[scan.Attempt]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		in.Attributes.OutletID = in.One("outlet").Value
		return idOf(id)(scan.Record(tx, customerID, in.Attributes))
	})
}

type redeemedRewardAttributes struct {
	scan.RedeemedReward
	Description string `json:"description"`
}

func serveRedeemedRewards(api *jsonapi.API) {
	type row = scan.RedeemedReward
	id := func(r *row) uuid.UUID { return r.ID }
	rewards := jsonapi.Serve(api, jsonapi.Resource[row, redeemedRewardAttributes]{
		Type: "redeemed-rewards", Name: "RedeemedReward", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, r *row) (redeemedRewardAttributes, error) {
			description, err := vault.Peek[string](tx, r.Sealed)
			if err != nil {
				return redeemedRewardAttributes{}, err
			}
			return redeemedRewardAttributes{*r, description}, nil
		}),
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("redeemed_rewards", func(r *row) *uuid.UUID { return r.CustomerID }),
			"scan":     {Type: "scans", Column: "scan_id", ID: func(r *row) *uuid.UUID { return r.ScanID }},
		},
	})
	jsonapi.Create(rewards, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[scan.Redemption]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		in.Attributes.ScanID = in.One("scan").Value
		return idOf(id)(scan.Redeem(tx, customerID, in.Attributes))
	})
}
