package admin

import (
	"context"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/camt"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/bank"
)

type statementAttributes struct {
	bank.Statement
	bank.Tally
}

type transferAttributes struct {
	bank.Transfer
	bank.Details
	Suggestions []bank.Suggestion `json:"suggestions" doc:"For one that waits, if it is asked for alone"`
}

type statementUpload struct {
	jsonapi.Query
	rest.Stream
}

// Resolve implements huma.Resolver for both of its parts.
func (in *statementUpload) Resolve(ctx huma.Context) []error {
	return append(in.Query.Resolve(ctx), in.Stream.Resolve(ctx)...)
}

func serveBankStatements(api *jsonapi.API) {
	type row = bank.Statement
	statements := jsonapi.Serve(api, jsonapi.Resource[row, statementAttributes]{
		Type: "bank-statements", Name: "BankStatement", Readers: actor.Managers, DefaultSort: "-created_at",
		ID: func(s *row) uuid.UUID { return s.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, s *row) (statementAttributes, error) {
			tally, err := s.Tally(tx)
			if err != nil {
				return statementAttributes{}, err
			}
			return statementAttributes{*s, *tally}, nil
		}),
		Filters: map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status")},
	})
	type answer = rest.Response[jsonapi.Document[statementAttributes]]
	const formOverhead = 1 << 16
	rest.Handle(api.Surface, rest.Route{
		ID: "uploadBankStatement", Method: http.MethodPost, Path: statements.Path(), Roles: actor.Managers,
		Summary: "Upload a camt.053 or camt.054 file, or a ZIP of them, and have its payments matched",
		Status:  http.StatusCreated, Streams: true, MaxBody: camt.MaxSize + formOverhead,
	}, func(ctx context.Context, in *statementUpload) (*answer, error) {
		file, err := in.File()
		if err != nil {
			return nil, err
		}
		id, err := api.App.Bank.Upload(ctx, file)
		if err != nil {
			return nil, err
		}
		return postgres.Get(ctx, api.App.DB, func(tx *postgres.Tx) (*answer, error) {
			return statements.Show(tx, &in.Query, id)
		})
	})
}

func serveBankTransfers(api *jsonapi.API) {
	type row = bank.Transfer
	transfers := jsonapi.Serve(api, jsonapi.Resource[row, transferAttributes]{
		Type: "bank-transfers", Name: "BankTransfer", Readers: actor.Managers, Attributes: describeTransfers,
		ID:      func(t *row) uuid.UUID { return t.ID },
		Filters: map[string]jsonapi.Filter{"status": jsonapi.AnyOf("status"), "reference": jsonapi.AnyOf("reference")},
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("", func(t *row) *uuid.UUID { return t.CustomerID }),
			"order":    ofOrder("", func(t *row) *uuid.UUID { return t.OrderID }),
			"bank_statement": {
				Type: "bank-statements", Column: "statement_id", Inverse: "transfers",
				ID: func(t *row) *uuid.UUID { return &t.StatementID },
			},
		},
	})
	actionWith(transfers, "assign", "Book a waiting transfer on an invoice, an order or a wallet", actor.Managers,
		api.App.Bank.Assign)
	jsonapi.Action(transfers, jsonapi.Verb{
		Name: "ignore", Roles: actor.Managers, Summary: "Take a transfer that is no customer's out of the queue",
	}, bank.Ignore)
}

func describeTransfers(tx *postgres.Tx, rows []bank.Transfer) (described []transferAttributes, err error) {
	described = make([]transferAttributes, len(rows))
	for i := range rows {
		described[i] = transferAttributes{Transfer: rows[i], Suggestions: []bank.Suggestion{}}
		if described[i].Details, err = rows[i].Open(tx); err != nil {
			return nil, err
		}
	}
	if len(rows) == 1 { // each takes several searches
		described[0].Suggestions, err = bank.Suggest(tx, &rows[0])
	}
	return described, err
}
