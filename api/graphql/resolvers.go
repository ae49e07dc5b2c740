package graphql

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/99designs/gqlgen/graphql"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/graphql/generated"
	"github.com/kith-crm/kith/api/graphql/model"
	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/idempotency"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/wallet"
)

type resolvers struct{ app *app.App }

func (r resolvers) Query() generated.QueryResolver       { return queries(r) }
func (r resolvers) Mutation() generated.MutationResolver { return mutations(r) }

// given returns an optional argument, or its type's zero value.
func given[T any](argument *T) T { return patch.From(argument).Value }

type queries resolvers

func (q queries) Customers(
	ctx context.Context, first int, after, search *string, filter []directory.Condition,
) (*model.CustomerConnection, error) {
	selection := model.Selection{Search: given(search), Filter: filter}
	page := model.Page{Of: "customers " + given(search), First: first, After: after}
	return model.ListCustomers(ctx, q.app.DB, selection, page)
}

func (q queries) Customer(ctx context.Context, id uuid.UUID) (*model.Customer, error) {
	c, err := postgres.Get(ctx, q.app.DB, func(tx *postgres.Tx) (*model.Customer, error) {
		return oneCustomer(tx, q.app, id)
	})
	if errors.Is(err, customer.ErrNotFound) {
		err = nil
	}
	return c, err
}

func (q queries) Segments(ctx context.Context, first int, after *string) (*model.SegmentConnection, error) {
	return model.ListSegments(ctx, q.app.DB, model.Page{Of: "segments", First: first, After: after})
}

func (q queries) Segment(ctx context.Context, id uuid.UUID) (*model.Segment, error) {
	s, err := postgres.Get(ctx, q.app.DB, func(tx *postgres.Tx) (*segment.Segment, error) {
		return segment.Get(tx, id)
	})
	if errors.Is(err, segment.ErrNotFound) {
		return nil, nil //nolint:nilnil // GraphQL's null
	}
	if err != nil {
		return nil, err
	}
	return &model.Segment{Segment: s, DB: q.app.DB}, nil
}

func oneCustomer(tx *postgres.Tx, a *app.App, id uuid.UUID) (*model.Customer, error) {
	c, err := customer.Get(tx, id)
	if err != nil {
		return nil, err
	}
	return &model.Customers(a.DB, []customer.Customer{*c})[0], nil
}

type mutations resolvers

// once runs a write for a customer whom the caller may see, once per key, and returns the row that it made.
func once[R any](
	tx *postgres.Tx, key string, customerID uuid.UUID, input any, write func() (*R, error), id func(*R) uuid.UUID,
) (*R, error) {
	request, err := json.Marshal(input)
	if err != nil {
		return nil, err
	}
	if _, err := customer.Get(tx, customerID); err != nil {
		return nil, err
	}
	fingerprint := graphql.GetFieldContext(tx.Context()).Field.Name + string(request)
	made, err := idempotency.Once(tx, key, fingerprint, func() (uuid.UUID, error) {
		row, err := write()
		if err != nil {
			return uuid.Nil, err
		}
		return id(row), nil
	})
	if err != nil {
		return nil, err
	}
	return postgres.One[R](tx.Where("id = ?", made), customer.ErrNotFound)
}

func (m mutations) AdjustWallet(
	ctx context.Context, key string, in model.WalletAdjustment,
) (*model.WalletTransaction, error) {
	if key == "" {
		return nil, fault.Field("idempotencyKey", "idempotencyKey must not be empty")
	}
	return postgres.Get(ctx, m.app.DB, func(tx *postgres.Tx) (*model.WalletTransaction, error) {
		entry, err := once(tx, key, in.CustomerID, in, func() (*wallet.Transaction, error) {
			return wallet.Adjust(tx, in.CustomerID, wallet.Draft{
				Amount: in.Amount, Reason: wallet.Reason(in.Reason), Note: given(in.Note),
			})
		}, func(t *wallet.Transaction) uuid.UUID { return t.ID })
		if err != nil {
			return nil, err
		}
		c, err := oneCustomer(tx, m.app, in.CustomerID)
		if err != nil {
			return nil, err
		}
		return &model.WalletTransaction{Transaction: entry, Customer: given(c)}, nil
	})
}

func (m mutations) GrantPass(ctx context.Context, key *string, in model.PassGrant) (*pass.Pass, error) {
	return postgres.Get(ctx, m.app.DB, func(tx *postgres.Tx) (*pass.Pass, error) {
		return once(tx, given(key), in.CustomerID, in, func() (*pass.Pass, error) {
			of, err := product.OnSale(tx, in.ProductID, product.Pass)
			if err != nil {
				return nil, err
			}
			return pass.Grant(tx, in.CustomerID, of, pass.Terms{
				Credits: given(in.Credits), ExpiresOn: string(given(in.ExpiresOn)),
			}, nil)
		}, func(p *pass.Pass) uuid.UUID { return p.ID })
	})
}

func (m mutations) GrantMembership(
	ctx context.Context, key *string, in model.MembershipGrant,
) (*membership.Membership, error) {
	request := checkout.Subscription{StartsOn: string(given(in.StartsOn))}
	request.Collection = patch.From((*membership.Collection)(in.Collection))
	request.AutoRenew = patch.From(in.AutoRenew)
	return postgres.Get(ctx, m.app.DB, func(tx *postgres.Tx) (*membership.Membership, error) {
		return once(tx, given(key), in.CustomerID, in, func() (*membership.Membership, error) {
			return m.app.Checkout.Subscribe(tx, in.CustomerID, in.ProductID, request)
		}, func(granted *membership.Membership) uuid.UUID { return granted.ID })
	})
}
