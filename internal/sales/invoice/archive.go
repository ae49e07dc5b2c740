package invoice

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/base/qrbill"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/order"
)

var archiveData = datamap.Table{
	Name:   "archived_invoices",
	Owner:  "false",
	Export: datamap.Export{Withheld: "exists only for people who are gone"},
	Erase:  []datamap.Erase{datamap.Elsewhere("the organisation's choice; each goes when its period ends")},
	Merge:  datamap.Stay,
	Except: archive,
}

const (
	// ArchiveKept is the kind of exception for archived invoices.
	ArchiveKept = "archived_invoices"

	archivePurpose = "archived invoice key"
	destroyBatch   = 500
)

// ErrNotArchived means that the archive does not have an invoice, or no longer.
var ErrNotArchived = fault.New(fault.NotFound, "Archived invoice not found")

// Archived is what an invoice or a credit note said about someone who has been erased. It has the invoice's ID, and a
// key of its own.
type Archived struct {
	ID        uuid.UUID `json:"-"`
	ErasureID uuid.UUID `json:"-"`
	Number    string    `json:"number"`
	IssuedOn  date.Date `json:"issued_on"`
	KeepUntil date.Date `json:"keep_until" doc:"Its key is destroyed when this day is over"`
	Key       []byte    `json:"-"`
	Content   []byte    `json:"-"` // particulars, sealed under Key
	CreatedAt time.Time `json:"created_at"`
}

// TableName implements GORM's Tabler.
func (Archived) TableName() string { return "archived_invoices" }

// particulars are the parts of an invoice that an erasure destroys.
type particulars struct {
	Recipient       qrbill.Address `json:"recipient"`
	Description     string         `json:"description"`
	DeliveryAddress string         `json:"delivery_address"`
}

// Archive lists the archived invoices whose number has a text, the newest first.
func Archive(number string) postgres.List[Archived] {
	return postgres.Ordered[Archived]("issued_on DESC, id DESC").Where("strpos(number, upper(?)) > 0", number)
}

// ToArchive lists which of a customer's invoices their erasure would keep today, and until when.
func ToArchive(tx *postgres.Tx, customerID uuid.UUID) ([]datamap.Item, error) {
	_, items, err := dueForArchive(tx, customerID)
	return items, err
}

func dueForArchive(tx *postgres.Tx, customerID uuid.UUID) (due []Invoice, items []datamap.Item, err error) {
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, nil, fmt.Errorf("read the billing settings: %w", err)
	}
	if !settings.ArchiveInvoices {
		return nil, nil, nil
	}
	today, err := billing.Today(tx)
	if err != nil {
		return nil, nil, fmt.Errorf("read today's date: %w", err)
	}
	all, err := postgres.All[Invoice](tx.Where("customer_id = ?", customerID).Order("id"))
	if err != nil {
		return nil, nil, fmt.Errorf("list the invoices: %w", err)
	}
	for i := range all {
		if until := settings.ArchiveUntil(all[i].IssuedOn); until >= today {
			due, items = append(due, all[i]), append(items, datamap.Item{Number: all[i].Number, Until: until})
		}
	}
	return due, items, nil
}

func archive(tx *postgres.Tx, subject datamap.Subject) (datamap.Exception, error) {
	due, items, err := dueForArchive(tx, subject.CustomerID)
	if err != nil {
		return datamap.Exception{}, err
	}
	for n := range due {
		if err := due[n].archive(tx, subject.ErasureID, items[n].Until); err != nil {
			return datamap.Exception{}, err
		}
	}
	return datamap.Exception{
		Kind: ArchiveKept, Count: len(items), Items: items,
		Reason: "The law has invoices kept with their recipient. Only admins can open them, and each time is recorded.",
	}, nil
}

func (i *Invoice) archive(tx *postgres.Tx, erasureID uuid.UUID, until date.Date) error {
	o, err := order.Get(tx, i.OrderID)
	if err != nil {
		return fmt.Errorf("read the order: %w", err)
	}
	to, err := i.Addressee(tx)
	if err != nil {
		return fmt.Errorf("read the addressee: %w", err)
	}
	plain, err := json.Marshal(particulars{
		Recipient: to, Description: o.Description, DeliveryAddress: o.DeliveryAddress,
	})
	if err != nil {
		return fmt.Errorf("encode the particulars: %w", err)
	}
	key := keyring.NewKey()
	return tx.Create(&Archived{
		ID: i.ID, ErasureID: erasureID, Number: i.Number, IssuedOn: i.IssuedOn, KeepUntil: until,
		Key: tx.Keys.Wrap(archivePurpose, key[:]), Content: key.Seal(plain, i.ID[:]),
	}).Error
}

// PrintArchived is Print with the recipient from the archive. It audits the read.
func PrintArchived(tx *postgres.Tx, id uuid.UUID, language text.Language) (File, error) {
	if _, err := ParseLanguage(language); err != nil {
		return File{}, err
	}
	today, err := billing.Today(tx)
	if err != nil {
		return File{}, fmt.Errorf("read today's date: %w", err)
	}
	// It closes on time, however late its key is destroyed.
	a, err := postgres.One[Archived](tx.Where("id = ? AND keep_until >= ?", id, today), ErrNotArchived)
	if err != nil {
		return File{}, err
	}
	kept, err := a.open(tx)
	if err != nil {
		return File{}, fmt.Errorf("open an archived invoice: %w", err)
	}
	i, err := Get(tx, id)
	if err != nil {
		return File{}, fmt.Errorf("read the invoice: %w", err)
	}
	o, err := order.Get(tx, i.OrderID)
	if err != nil {
		return File{}, fmt.Errorf("read the order: %w", err)
	}
	if err := a.record(tx, "read"); err != nil {
		return File{}, err
	}
	o.Description, o.DeliveryAddress = kept.Description, kept.DeliveryAddress
	return i.print(tx, o, kept.Recipient, language)
}

func (a *Archived) open(tx *postgres.Tx) (kept particulars, err error) {
	key, err := tx.Keys.Unwrap(archivePurpose, a.Key)
	if err != nil {
		return kept, err
	}
	plain, err := keyring.Key(key).Open(a.Content, a.ID[:])
	if err != nil {
		return kept, err
	}
	if json.Unmarshal(plain, &kept) != nil {
		return kept, keyring.ErrUnreadable
	}
	return kept, nil
}

func (a *Archived) record(tx *postgres.Tx, verb string) error {
	details := struct {
		Number string `json:"number"`
	}{a.Number}
	return audit.Record(tx, audit.Change{Entity: "archived_invoice", Verb: verb, ID: a.ID, Details: details})
}

// DestroyArchived deletes a batch of the archived invoices whose period is over, each with its key, and returns how
// many. It runs as the system.
func DestroyArchived(tx *postgres.Tx) (int64, error) {
	today, err := billing.Today(tx)
	if err != nil {
		return 0, fmt.Errorf("read today's date: %w", err)
	}
	over, err := postgres.All[Archived](tx.Raw(`
		DELETE FROM archived_invoices WHERE id IN (SELECT id FROM archived_invoices WHERE keep_until < ? LIMIT ?)
		RETURNING id, number`, today, destroyBatch))
	if err != nil {
		return 0, fmt.Errorf("delete the archived invoices: %w", err)
	}
	for i := range over {
		if err := over[i].record(tx, "destroyed"); err != nil {
			return 0, err
		}
	}
	return int64(len(over)), nil
}
