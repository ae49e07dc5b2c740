package admin

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/salesbook"
)

type giftCardAttributes struct {
	giftcard.Card
	Code string `json:"code"`
}

func serveGiftCards(api *jsonapi.API) {
	type row = giftcard.Card
	id := func(c *row) uuid.UUID { return c.ID }
	cards := jsonapi.Serve(api, jsonapi.Resource[row, giftCardAttributes]{
		Type: "gift-cards", Name: "GiftCard", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, c *row) (giftCardAttributes, error) {
			code, err := c.Reveal(tx)
			if err != nil {
				return giftCardAttributes{}, err
			}
			return giftCardAttributes{*c, code}, nil
		}),
		Filters: bookFilters(salesbook.GiftCards, map[string]jsonapi.Filter{
			"import": byImport,
			"status": jsonapi.AnyOf("status"),
			"code": {Doc: "A whole code, in any case",
				Apply: func(tx *postgres.Tx, rows *gorm.DB, term jsonapi.Term) (*gorm.DB, error) {
					return rows.Where("code_hash = ?", giftcard.Hash(tx, term.Value)), nil
				}},
		}),
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("gift_cards", func(c *row) *uuid.UUID { return c.CustomerID }),
			"order":    ofOrder("gift_cards", func(c *row) *uuid.UUID { return c.OrderID }),
		},
	})
	jsonapi.Create(cards, actor.Managers, func(tx *postgres.Tx, in *jsonapi.Input[giftcard.Draft]) (uuid.UUID, error) {
		in.Attributes.CustomerID = in.One("customer").Value
		return idOf(id)(giftcard.Issue(tx, in.Attributes))
	})
	jsonapi.Action(cards, jsonapi.Verb{
		Name: "revoke", Roles: actor.Managers, Summary: "Make a gift card worthless",
	}, giftcard.Revoke)

	jsonapi.Serve(api, jsonapi.Resource[giftcard.Entry, giftcard.Entry]{
		Type:       "gift-card-entries",
		Name:       "GiftCardEntry",
		Readers:    actor.Desk,
		Attributes: jsonapi.Plain[giftcard.Entry],
		ID:         func(e *giftcard.Entry) uuid.UUID { return e.ID },
		Filters: map[string]jsonapi.Filter{
			"reason": jsonapi.AnyOf("reason"), "created_at": jsonapi.Period("created_at"),
		},
		ToOne: map[string]jsonapi.ToOne[giftcard.Entry]{
			"gift_card": {
				Type:    "gift-cards",
				Column:  "gift_card_id",
				Inverse: "entries",
				ID:      func(e *giftcard.Entry) *uuid.UUID { return &e.GiftCardID },
			},
		},
	})
}
