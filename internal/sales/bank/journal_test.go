package bank

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/camt"
	"github.com/kith-crm/kith/internal/base/keyring"
)

func TestAPaymentCountsOnceInWhicheverFileItArrives(t *testing.T) {
	keys := keyring.New(keyring.Master{}, keyring.Key{})
	paid := func(bankID, entryID string) camt.Item {
		return camt.Item{Day: "2026-03-04", Amount: 100, Reference: "R", BankID: bankID, EntryID: entryID}
	}
	type file struct {
		kind  camt.Kind
		items []camt.Item
	}
	statement := func(items ...camt.Item) file { return file{camt.Camt053, items} }
	notice := func(items ...camt.Item) file { return file{camt.Camt054, items} }
	a, b, bare := paid("a", "1"), paid("b", "2"), paid("", "")
	for name, c := range map[string]struct {
		files []file
		count int
	}{
		"one file twice":                {[]file{notice(a, b), notice(a, b)}, 2},
		"equal payments without IDs":    {[]file{notice(bare, bare), notice(bare, bare)}, 2},
		"an ID that is repeated":        {[]file{notice(a, a), statement(a, a)}, 2},
		"a notice for each":             {[]file{notice(a), notice(b), statement(a, b)}, 2},
		"told apart by their entries":   {[]file{notice(paid("", "1")), notice(paid("", "2"))}, 2},
		"other IDs in the statement":    {[]file{notice(a), statement(b)}, 1},
		"no IDs in the statement":       {[]file{notice(a), notice(b), statement(bare, bare)}, 2},
		"the statement knows better":    {[]file{notice(bare), notice(bare), statement(bare, bare)}, 2},
		"statements that overlap":       {[]file{statement(a), statement(b, a), notice(b)}, 2},
		"booked alone, and then in sum": {[]file{notice(a), notice(paid("a", "9"))}, 1},
	} {
		for range 2 {
			j := newJournal(nil)
			for _, f := range slices.Concat(c.files, c.files) {
				j.add(keys, f.kind, f.items)
			}
			assert.Len(t, j.added, c.count, name)
			slices.Reverse(c.files)
		}
	}
}

func TestABanksSpellingOfAName(t *testing.T) {
	assert.True(t, names("HERR MUELLER, JOERG UND EVA", "Jörg Müller"))
	assert.True(t, names("lea dubois-martin", "Léa Dubois"))
	assert.False(t, names("Eva Müller", "Jörg Müller"))
	assert.False(t, names("Eva Müller", ""))
}
