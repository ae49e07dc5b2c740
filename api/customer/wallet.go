package customer

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// A walletEntry leaves out the note, which staff write for each other.
type walletEntry struct {
	ID uuid.UUID `json:"id"`
	wallet.Transaction
}

type passItem struct {
	ID   uuid.UUID `json:"id"`
	Name string    `json:"name"`
	pass.Pass
}

type giftCardItem struct {
	ID   uuid.UUID `json:"id"`
	Code string    `json:"code"`
	giftcard.Card
}

func walletRoutes(s rest.Surface) {
	rest.Transact(s, route(s, "getOwnWallet", http.MethodGet, "/wallet", "Get your balance and class credits"),
		func(tx *postgres.Tx, in *Whose) (*rest.Response[wallet.Summary], error) {
			id, err := in.id(tx)
			if err != nil {
				return nil, err
			}
			summary, err := wallet.SummaryOf(tx, id)
			if err != nil {
				return nil, err
			}
			return rest.Respond(summary), nil
		})
	serveList(s, "listOwnWalletTransactions", "/wallet/transactions", "List your wallet's entries",
		func(_ *postgres.Tx, t *wallet.Transaction) (walletEntry, error) {
			return walletEntry{t.ID, *t}, nil
		})
	serveList(s, "listOwnPasses", "/passes", "List your passes", func(tx *postgres.Tx, p *pass.Pass) (passItem, error) {
		name, err := productName(tx, p.ProductID)
		if err != nil {
			return passItem{}, err
		}
		return passItem{ID: p.ID, Name: name, Pass: *p}, nil
	})
	serveList(s, "listOwnGiftCards", "/gift-cards", "List the gift cards that you bought",
		func(tx *postgres.Tx, c *giftcard.Card) (giftCardItem, error) {
			code, err := c.Reveal(tx)
			if err != nil {
				return giftCardItem{}, err
			}
			return giftCardItem{ID: c.ID, Code: code, Card: *c}, nil
		})
	rest.Transact(s,
		route(s, "redeemOwnGiftCard", http.MethodPost, "/gift-cards/redeem", "Move a gift card's value to your wallet"),
		func(tx *postgres.Tx, in *submission[giftcard.Redemption]) (*rest.Response[wallet.Summary], error) {
			me := tx.Actor.ID
			redeem := func() (uuid.UUID, error) { return me, giftcard.Redeem(tx, me, in.Body) }
			if _, err := in.once(tx, "redeem", in.Body, redeem); err != nil {
				return nil, err
			}
			summary, err := wallet.SummaryOf(tx, me)
			if err != nil {
				return nil, err
			}
			return rest.Respond(summary), nil
		})
}
