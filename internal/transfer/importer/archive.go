package importer

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// File is one list in an archive.
type File struct {
	Name    string             `json:"name"`
	Layout  *clientlist.Layout `json:"layout"`
	Planned Counts             `json:"planned"`
}

// A part is a list that is to be planned: the whole file, or one of an archive.
type part struct {
	*clientlist.List
	name string
}

// archiveLists are the files of Kith's own export and of Mindbody's, in the order in which they are planned.
var archiveLists = []struct {
	kind          clientlist.ListKind
	own, mindbody string
}{
	{clientlist.Customers, "customers", "clients"},
	{clientlist.Consents, "consents", "clientnotifications"},
	{clientlist.Relations, "", "clientrelationships"},
	{clientlist.Memberships, "memberships", "clientautopaycontracts"},
	{clientlist.Passes, "passes", "clientpricingoptions"},
	{clientlist.Balances, "balances", "accountbalances"},
	{clientlist.GiftCards, "giftcards", "giftcardbalances giftcardsbalances"},
	{clientlist.Notes, "notes", "clientnotes"},
	{clientlist.Visits, "visits", "visitdata reservationdata"},
}

// OfferFile has the products, services and custom fields in Kith's own export.
const OfferFile = "offer.json"

// ArchiveFolders are those of Kith's own export, which are there to be read by people and other programs.
var ArchiveFolders = []string{"records", "invoices", "documents"}

func inArchiveFolder(name string) bool {
	folders := strings.Split(path.Dir(name), "/")
	return slices.ContainsFunc(folders, func(folder string) bool { return slices.Contains(ArchiveFolders, folder) })
}

func isList(entry *spreadsheet.Entry) bool {
	return slices.Contains([]string{".csv", ".tsv", ".txt", ".vcf"}, strings.ToLower(path.Ext(entry.Name)))
}

// open settles the layout of each list in the file.
func (a *analysis) open(ctx context.Context) ([]part, error) {
	entries, err := spreadsheet.OpenArchive(a.file, a.file.size, inArchiveFolder)
	if err != nil {
		return nil, err
	}
	if entries == nil {
		return a.openList(ctx, a.file, a.file.size)
	}
	parts, err := a.openArchive(entries)
	if err != nil || len(parts) > 0 {
		return parts, err
	}
	if lists := slices.DeleteFunc(entries, func(e *spreadsheet.Entry) bool { return !isList(e) }); len(lists) == 1 {
		a.details.IgnoredFiles = nil
		return a.openList(ctx, lists[0], lists[0].Size)
	}
	return nil, fault.New(fault.Invalid,
		"This ZIP archive is no export of Kith or Mindbody. Unpack it, and import its lists one by one.")
}

func (a *analysis) openList(ctx context.Context, source io.ReaderAt, size int64) ([]part, error) {
	choices, err := a.choices(ctx)
	if err != nil {
		return nil, err
	}
	list, refusal := clientlist.Open(source, size, choices, a.rules)
	a.details.Layout = &list.Layout // Open returns what it knows of the layout, even with an error
	if len(choices.Mapping)+len(choices.Saved) > 0 {
		return []part{{List: list}}, refusal
	}
	var (
		earlier   clientlist.Choices
		corrected bool
	)
	err = a.DB.Tx(ctx, func(tx *postgres.Tx) (err error) {
		earlier, corrected, err = inheritChoices(tx, &list.Layout)
		return err
	})
	if err != nil || !corrected {
		return []part{{List: list}}, cmp.Or(err, refusal)
	}
	choices.Kind, choices.Saved = earlier.Kind, earlier.Saved
	choices.FlipBalances = choices.FlipBalances || earlier.FlipBalances
	if choices.DateOrder == "" && len(choices.DateOrders) == 0 {
		choices.DateOrders = earlier.DateOrders
	}
	list, refusal = clientlist.Open(source, size, choices, a.rules)
	a.details.Layout, a.details.Options.FlipBalances = &list.Layout, choices.FlipBalances
	return []part{{List: list}}, refusal
}

// A member is a list of an archive whose name says what it is.
type member struct {
	*spreadsheet.Entry
	kind     clientlist.ListKind
	mindbody bool
}

// membersOf picks an archive's lists, and returns the files that are none.
func membersOf(entries []*spreadsheet.Entry) (members []member, rest []*spreadsheet.Entry) {
	rest = slices.Clone(entries)
	for _, known := range archiveLists {
		rest = slices.DeleteFunc(rest, func(e *spreadsheet.Entry) bool {
			name := clientlist.Fold(strings.TrimSuffix(path.Base(e.Name), path.Ext(e.Name)))
			mindbody := slices.Contains(strings.Fields(known.mindbody), name)
			taken := slices.ContainsFunc(members, func(m member) bool {
				return strings.EqualFold(path.Base(m.Name), path.Base(e.Name))
			})
			if !isList(e) || taken || !mindbody && (name != known.own || name == "") {
				return false
			}
			members = append(members, member{e, known.kind, mindbody})
			return true
		})
	}
	return members, rest
}

func (a *analysis) openArchive(entries []*spreadsheet.Entry) (parts []part, err error) {
	const maxNamed = 100
	members, rest := membersOf(entries)
	for _, entry := range rest {
		switch name := path.Base(entry.Name); {
		case name == OfferFile:
			if err := a.catalogue.adopt(entry, &a.rules); err != nil {
				return nil, inFile(name, err)
			}
		case name != "README.txt" && len(a.details.IgnoredFiles) < maxNamed:
			a.details.IgnoredFiles = append(a.details.IgnoredFiles, printableName(name))
		}
	}
	lists, err := a.openMembers(members)
	if err != nil {
		return nil, err
	}
	for n, list := range lists {
		if name := printableName(path.Base(members[n].Name)); list != nil {
			parts = append(parts, part{list, name})
			a.details.Files = append(a.details.Files, File{Name: name, Layout: &list.Layout})
		}
	}
	if len(members) > 0 && len(parts) == 0 {
		return nil, clientlist.ErrNoRows
	}
	return parts, nil
}

func printableName(name string) string { return strings.ToValidUTF8(name[:min(len(name), 100)], "") }

// openMembers returns nil for a list without rows. One program has written them all, so a list whose dates do not show
// their order takes that of the others. Mindbody's is month first unless it shows otherwise.
func (a *analysis) openMembers(members []member) ([]*clientlist.List, error) {
	options := a.details.Options
	lists, order := make([]*clientlist.List, len(members)), options.DateOrder
	open := func(n int) (err error) {
		choices := clientlist.Choices{Kind: members[n].kind, DateOrder: order, FlipBalances: options.FlipBalances}
		choices.Encoding = options.Encoding
		lists[n], err = clientlist.Open(members[n], members[n].Size, choices, a.rules)
		order = cmp.Or(order, lists[n].ShownOrder)
		if errors.Is(err, clientlist.ErrEmpty) || errors.Is(err, clientlist.ErrNoRows) {
			lists[n], err = nil, nil
		}
		return err
	}
	var undecided []int
	for n := range members {
		err := open(n)
		if err != nil && fault.From(err).Field == "date_order" {
			undecided = append(undecided, n)
		} else if err != nil {
			return nil, inFile(path.Base(members[n].Name), err)
		}
	}
	for _, n := range undecided {
		if members[n].mindbody {
			order = cmp.Or(order, clientlist.MonthFirst)
		}
		if err := open(n); err != nil {
			return nil, inFile(path.Base(members[n].Name), err)
		}
	}
	return lists, nil
}

// inFile says in which file of an archive a refusal was met. No mapping can help there.
func inFile(name string, err error) error {
	refusal := fault.From(err)
	_, fromDatabase := errors.AsType[*postgres.Error](err)
	if name == "" || fromDatabase || refusal.Kind != fault.Invalid && refusal.Kind != fault.TooLarge {
		return err
	}
	located := fault.New(refusal.Kind, "In the file %q: %s", printableName(name), refusal.Message)
	if refusal.Field == "date_order" || refusal.Field == "encoding" {
		return located.On(refusal.Field)
	}
	return located
}
