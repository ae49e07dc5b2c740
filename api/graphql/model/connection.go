package model

import (
	"context"
	"encoding/json"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// MaxPage is the largest value of first.
const MaxPage = 200

// PageInfo says where a page ends.
type PageInfo struct {
	HasNextPage bool
	EndCursor   *string
}

// Position is what a cursor holds, encrypted.
type Position struct {
	Rank int
	ID   uuid.UUID
}

// Page is the arguments first and after of one kind of list.
type Page struct {
	Of    string
	First int
	After *string
}

// Start returns the position after which the page begins, which is zero for the first page.
func (p Page) Start(tx *postgres.Tx) (start Position, err error) {
	if p.First < 1 || p.First > MaxPage {
		return start, fault.Field("first", "first must be 1 to %d", MaxPage)
	}
	if p.After != nil && !tx.Keys.Unpack("graphql "+p.Of, *p.After, &start) {
		return start, fault.Field("after", "after must be a cursor of this list")
	}
	return start, nil
}

// Cut trims positions, of which one more than First were asked for, and returns their cursors.
func (p Page) Cut(tx *postgres.Tx, positions []Position) (cursors []string, info PageInfo, err error) {
	info.HasNextPage = len(positions) > p.First
	cursors = make([]string, min(len(positions), p.First))
	for i := range cursors {
		cursors[i], err = tx.Keys.Pack("graphql "+p.Of, positions[i])
		if err != nil {
			return nil, PageInfo{}, err
		}
		info.EndCursor = &cursors[i]
	}
	return cursors, info, nil
}

// CustomerConnection is a page of customers.
type CustomerConnection struct {
	Edges    []CustomerEdge
	Nodes    []Customer
	PageInfo PageInfo

	db        *postgres.DB
	selection Selection
}

// CustomerEdge is a customer and their cursor.
type CustomerEdge struct {
	Cursor string
	Node   Customer
}

// Selection says which customers a list has.
type Selection struct {
	Search string
	Filter directory.Filter
}

// rows selects them, each with a rank. A search may stop after first matches.
func (s Selection) rows(tx *postgres.Tx, first int) (*gorm.DB, error) {
	rows, err := directory.Select(tx, s.Filter)
	if err != nil {
		return nil, err
	}
	if len(s.Filter) > 0 {
		first = directory.All
	}
	return directory.Ranked(tx, rows, s.Search, first)
}

// ListCustomers returns a page of a selection.
func ListCustomers(ctx context.Context, db *postgres.DB, selection Selection, page Page) (*CustomerConnection, error) {
	return postgres.Get(ctx, db, func(tx *postgres.Tx) (*CustomerConnection, error) {
		start, err := page.Start(tx)
		if err != nil {
			return nil, err
		}
		first := directory.All
		if page.After == nil {
			first = page.First + 1
		}
		rows, err := selection.rows(tx, first)
		if err != nil {
			return nil, err
		}
		switch {
		case selection.Search == "":
			rows = rows.Where("id > ?", start.ID).Order("id")
		case page.After != nil:
			rows = rows.Where("(rank, id) > (?, ?)", start.Rank, start.ID).Order("rank, id")
		default:
			rows = rows.Order("rank, id")
		}
		found, err := postgres.All[struct {
			customer.Customer
			Rank int
		}](rows.Select("customers.*, rank").Limit(page.First + 1))
		if err != nil {
			return nil, err
		}
		records, positions := make([]customer.Customer, len(found)), make([]Position, len(found))
		for i := range found {
			records[i], positions[i] = found[i].Customer, Position{found[i].Rank, found[i].ID}
		}
		cursors, info, err := page.Cut(tx, positions)
		if err != nil {
			return nil, err
		}
		connection := &CustomerConnection{
			Nodes: Customers(db, records[:len(cursors)]), PageInfo: info, db: db, selection: selection,
		}
		for i, cursor := range cursors {
			connection.Edges = append(connection.Edges, CustomerEdge{cursor, connection.Nodes[i]})
		}
		return connection, nil
	})
}

// TotalCount resolves CustomerConnection.totalCount.
func (c *CustomerConnection) TotalCount(ctx context.Context) (int64, error) {
	return postgres.Get(ctx, c.db, func(tx *postgres.Tx) (int64, error) {
		rows, err := c.selection.rows(tx, directory.All)
		if err != nil {
			return 0, err
		}
		return postgres.Count(rows)
	})
}

// TimelineConnection is a page of one customer's timeline.
type TimelineConnection struct {
	Edges    []TimelineEdge
	Nodes    []TimelineEntry
	PageInfo PageInfo
}

// TimelineEdge is an entry and its cursor.
type TimelineEdge struct {
	Cursor string
	Node   TimelineEntry
}

// TimelineEntry is an entry with its snapshot opened.
type TimelineEntry struct {
	*directory.TimelineEntry
	Snapshot json.RawMessage
}

// Timeline resolves Customer.timeline.
func (c *Customer) Timeline(ctx context.Context, first int, after *string) (TimelineConnection, error) {
	page, key := Page{Of: "timeline", First: first, After: after}, [2]any{first}
	if after != nil {
		key[1] = *after
	}
	return load(ctx, c, key, func(tx *postgres.Tx, ids ids) (map[uuid.UUID]TimelineConnection, error) {
		start, err := page.Start(tx)
		if err != nil {
			return nil, err
		}
		if after == nil {
			start.ID = uuid.Max
		}
		const query = `
			SELECT entry.* FROM unnest(?::uuid[]) owner, LATERAL (
				SELECT * FROM timeline WHERE customer_id = owner AND id < ? ORDER BY id DESC LIMIT ?) entry
			ORDER BY id DESC`
		entries, err := postgres.All[*directory.TimelineEntry](tx.Raw(query, ids, start.ID, first+1))
		if err != nil {
			return nil, err
		}
		if err := vault.LoadKeysToOpen(tx, ids); err != nil {
			return nil, err
		}
		byCustomer, pages := map[uuid.UUID][]*directory.TimelineEntry{}, map[uuid.UUID]TimelineConnection{}
		for _, entry := range entries {
			byCustomer[entry.CustomerID] = append(byCustomer[entry.CustomerID], entry)
		}
		for id, own := range byCustomer {
			pages[id], err = timelinePage(tx, page, own)
			if err != nil {
				return nil, err
			}
		}
		return pages, nil
	})
}

func timelinePage(tx *postgres.Tx, page Page, entries []*directory.TimelineEntry) (TimelineConnection, error) {
	positions := make([]Position, len(entries))
	for i, entry := range entries {
		positions[i].ID = entry.ID
	}
	cursors, info, err := page.Cut(tx, positions)
	if err != nil {
		return TimelineConnection{}, err
	}
	connection := TimelineConnection{PageInfo: info}
	for i, cursor := range cursors {
		snapshot, err := entries[i].Snapshot(tx)
		if err != nil {
			return TimelineConnection{}, err
		}
		encoded, err := json.Marshal(snapshot)
		if err != nil {
			return TimelineConnection{}, err
		}
		node := TimelineEntry{TimelineEntry: entries[i], Snapshot: encoded}
		connection.Nodes = append(connection.Nodes, node)
		connection.Edges = append(connection.Edges, TimelineEdge{cursor, node})
	}
	return connection, nil
}
