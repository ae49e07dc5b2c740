package consent

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// The sources of what an import records.
const (
	FromImport = "import"
	// FromUndo cancels the imported decision of the same moment, and says what holds without it.
	FromUndo = "import_undone"
)

// Ledger is a customer's decisions without their proofs, the earliest first.
type Ledger []Consent

// LedgersOf returns those of some customers.
func LedgersOf(tx *postgres.Tx, customerIDs []uuid.UUID) (map[uuid.UUID]Ledger, error) {
	rows, err := postgres.All[Consent](tx.Raw(`
		SELECT customer_id, purpose, granted, version, source, decided_at
		FROM consents WHERE customer_id = ANY (?) ORDER BY decided_at, id`, postgres.Array[uuid.UUID](customerIDs)))
	if err != nil {
		return nil, err
	}
	ledgers := map[uuid.UUID]Ledger{}
	for _, row := range rows {
		ledgers[row.CustomerID] = append(ledgers[row.CustomerID], row)
	}
	return ledgers, nil
}

// With returns the ledger with further decisions.
func (l Ledger) With(decisions ...Consent) Ledger {
	all := slices.Concat(l, Ledger(decisions))
	slices.SortStableFunc(all, func(a, b Consent) int { return a.DecidedAt.Compare(b.DecidedAt) })
	return all
}

// Latest returns the last decision about a purpose that has not been undone, if there is one.
func (l Ledger) Latest(purpose Purpose) (latest Consent, decided bool) {
	var undoneAt []time.Time
	for _, d := range slices.Backward(l) {
		undone := slices.IndexFunc(undoneAt, d.DecidedAt.Equal)
		switch {
		case d.Purpose != purpose:
		case d.Source == FromUndo:
			undoneAt = append(undoneAt, d.DecidedAt)
		case d.Source == FromImport && undone >= 0:
			undoneAt = slices.Delete(undoneAt, undone, undone+1)
		default:
			return d, true
		}
	}
	return Consent{Granted: purpose.GrantedByDefault()}, false
}

// Undo returns the entries that cancel an imported decision.
func (l Ledger) Undo(imported Consent) []Consent {
	entry := Consent{
		CustomerID: imported.CustomerID, Purpose: imported.Purpose, Source: FromUndo, DecidedAt: imported.DecidedAt,
	}
	holds, _ := l.With(entry).Latest(entry.Purpose)
	entry.Granted, entry.Version = holds.Granted, holds.Version
	entries := []Consent{entry}
	// Readers take the last entry, and that may be an earlier undoing which has put this decision back.
	for _, last := range slices.Backward(l) {
		if last.Purpose != entry.Purpose {
			continue
		}
		if last.Source == FromUndo && last.DecidedAt.After(entry.DecidedAt) && last.Granted != entry.Granted {
			entry.DecidedAt = last.DecidedAt
			entries = append(entries, entry)
		}
		break
	}
	return entries
}
