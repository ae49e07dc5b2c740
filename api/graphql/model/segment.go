package model

import (
	"context"

	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/people/directory"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Segment is a segment that can list its members.
type Segment struct {
	*segment.Segment
	DB *postgres.DB
}

// Members resolves Segment.members.
func (s *Segment) Members(ctx context.Context, first int, after *string) (*CustomerConnection, error) {
	members := Selection{Filter: directory.Filter{{Name: "segment", Value: s.ID.String()}}}
	return ListCustomers(ctx, s.DB, members, Page{Of: "members", First: first, After: after})
}

// SegmentConnection is a page of segments.
type SegmentConnection struct {
	Edges    []SegmentEdge
	Nodes    []Segment
	PageInfo PageInfo
}

// SegmentEdge is a segment and its cursor.
type SegmentEdge struct {
	Cursor string
	Node   Segment
}

// ListSegments returns a page of segments.
func ListSegments(ctx context.Context, db *postgres.DB, page Page) (*SegmentConnection, error) {
	return postgres.Get(ctx, db, func(tx *postgres.Tx) (*SegmentConnection, error) {
		start, err := page.Start(tx)
		if err != nil {
			return nil, err
		}
		found, err := postgres.All[*segment.Segment](tx.Where("id > ?", start.ID).Order("id").Limit(page.First + 1))
		if err != nil {
			return nil, err
		}
		positions := make([]Position, len(found))
		for i, s := range found {
			positions[i].ID = s.ID
		}
		cursors, info, err := page.Cut(tx, positions)
		if err != nil {
			return nil, err
		}
		connection := &SegmentConnection{PageInfo: info}
		for i, cursor := range cursors {
			node := Segment{found[i], db}
			connection.Nodes = append(connection.Nodes, node)
			connection.Edges = append(connection.Edges, SegmentEdge{cursor, node})
		}
		return connection, nil
	})
}
