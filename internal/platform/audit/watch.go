package audit

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Writes are the changes that some work has made through Rows, in order.
type Writes []Change

type watchKey struct{}

// Watch runs work, and hands what it has written to report. That is how an operation is previewed by its own code.
// Report runs as the system, because an operation reaches further than its actor sees, such as to a guest's booking.
func Watch(tx *postgres.Tx, work func() error, report func(Writes) error) error {
	writes := new(Writes)
	tx.Remember(watchKey{}, writes)
	defer tx.Forget(watchKey{})
	if err := work(); err != nil {
		return err
	}
	return tx.AsSystem(func() error { return report(*writes) })
}

func noteWrite(tx *postgres.Tx, change Change) {
	if writes, watched := postgres.Recall[*Writes](tx, watchKey{}); watched {
		*writes = append(*writes, change)
	}
}

// Written is one row before and after some work. Before is nil if the work has created it.
type Written[R any] struct{ Before, After *R }

// RowsIn returns the Rs that were created or changed, in the order in which each was first written.
func RowsIn[R any](writes Writes) []Written[R] {
	var rows []Written[R]
	position := map[uuid.UUID]int{}
	for _, change := range writes {
		after, isR := change.After.(*R)
		if !isR {
			continue
		}
		if i, seen := position[change.ID]; seen {
			rows[i].After = after
			continue
		}
		row := Written[R]{After: after}
		if before, existed := change.Before.(R); existed {
			row.Before = &before
		}
		position[change.ID], rows = len(rows), append(rows, row)
	}
	return rows
}
