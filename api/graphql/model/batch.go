package model

import (
	"context"
	"sync"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// A batch is the customers that one query returned. The first of them to be asked for a nested field
// loads it for all, so a page costs the same queries whatever its size, with no timing involved.
type batch struct {
	db    *postgres.DB
	ids   postgres.Array[uuid.UUID]
	loads sync.Map // by field and arguments
}

// Customers returns rows as one batch.
func Customers(db *postgres.DB, rows []customer.Customer) []Customer {
	b, customers := &batch{db: db}, make([]Customer, len(rows))
	for i := range rows {
		b.ids, customers[i] = append(b.ids, rows[i].ID), Customer{&rows[i], b}
	}
	return customers
}

// load returns a customer's part of what query loads for the whole batch, as the context's actor.
func load[T any](
	ctx context.Context,
	c *Customer,
	key any,
	query func(*postgres.Tx, postgres.Array[uuid.UUID]) (map[uuid.UUID]T, error),
) (T, error) {
	once, _ := c.batch.loads.LoadOrStore(key, sync.OnceValues(func() (map[uuid.UUID]T, error) {
		return postgres.Get(ctx, c.batch.db, func(tx *postgres.Tx) (map[uuid.UUID]T, error) {
			return query(tx, c.batch.ids)
		})
	}))
	all, err := once.(func() (map[uuid.UUID]T, error))()
	return all[c.ID], err
}

// held loads the rows of a table that belong to the customers, newest first.
func held[R any](owner func(*R) *uuid.UUID) func(*postgres.Tx, postgres.Array[uuid.UUID]) (map[uuid.UUID][]R, error) {
	return func(tx *postgres.Tx, ids postgres.Array[uuid.UUID]) (map[uuid.UUID][]R, error) {
		rows, err := postgres.All[R](tx.Where("customer_id = ANY (?)", ids).Order("id DESC"))
		if err != nil {
			return nil, err
		}
		byCustomer := map[uuid.UUID][]R{}
		for i := range rows {
			byCustomer[*owner(&rows[i])] = append(byCustomer[*owner(&rows[i])], rows[i])
		}
		return byCustomer, nil
	}
}
