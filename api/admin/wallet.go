package admin

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

// A walletOwner stands for a wallet, which every customer has and which shares their ID.
type walletOwner struct{ ID uuid.UUID }

func (walletOwner) TableName() string { return "customers" }

type walletTransactionAttributes struct {
	wallet.Transaction
	Note string `json:"note"`
}

func serveWallets(api *jsonapi.API) {
	wallets := jsonapi.Serve(api, jsonapi.Resource[walletOwner, wallet.Summary]{
		Type: "wallets", Name: "Wallet", Readers: actor.Desk, ID: func(w *walletOwner) uuid.UUID { return w.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, w *walletOwner) (wallet.Summary, error) {
			return wallet.SummaryOf(tx, w.ID)
		}),
		ToOne: map[string]jsonapi.ToOne[walletOwner]{
			"customer": {Type: "customers", ID: func(w *walletOwner) *uuid.UUID { return &w.ID }},
		},
	})
	rest.Transact(api.Surface, rest.Route{
		ID: "getCustomerWallet", Method: http.MethodGet, Path: api.Prefix + "/customers/{id}/wallet", Roles: actor.Desk,
		Summary: "Get a customer's balance and class credits",
	}, func(tx *postgres.Tx, in *jsonapi.Target) (*rest.Response[jsonapi.Document[wallet.Summary]], error) {
		id, err := wallets.Resolve(tx, in.ID)
		if err != nil {
			return nil, err
		}
		return wallets.Show(tx, &in.Query, id)
	})

	actionWith(wallets, "redeem", "Move a gift card's value to a wallet", actor.Desk, giftcard.Redeem)

	type row = wallet.Transaction
	id := func(t *row) uuid.UUID { return t.ID }
	transactions := jsonapi.Serve(api, jsonapi.Resource[row, walletTransactionAttributes]{
		Type: "wallet-transactions", Name: "WalletTransaction", Readers: actor.Desk, ID: id,
		Attributes: jsonapi.Each(func(tx *postgres.Tx, t *row) (walletTransactionAttributes, error) {
			note, err := vault.Peek[string](tx, t.Note)
			if err != nil {
				return walletTransactionAttributes{}, err
			}
			return walletTransactionAttributes{*t, note}, nil
		}),
		Filters: map[string]jsonapi.Filter{
			"import": byImport,
			"reason": jsonapi.AnyOf("reason"), "created_at": jsonapi.Period("created_at"),
		},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("wallet_transactions", func(t *row) *uuid.UUID { return t.CustomerID }),
		},
	})
	jsonapi.Create(transactions, actor.Desk, func(tx *postgres.Tx, in *jsonapi.Input[wallet.Draft]) (uuid.UUID, error) {
		customerID, err := in.Required("customer")
		if err != nil {
			return uuid.Nil, err
		}
		return idOf(id)(wallet.Adjust(tx, customerID, in.Attributes))
	})
}
