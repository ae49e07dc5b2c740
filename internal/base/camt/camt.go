// Package camt reads the ISO 20022 files in which a bank lists what was booked on an account: statements (camt.053)
// and notifications (camt.054).
package camt

import (
	"archive/zip"
	"bytes"
	"io"
	"path"
	"strings"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
)

// The limits of one upload.
const (
	MaxSize     = 50 << 20
	MaxUnpacked = 200 << 20
	MaxFiles    = 2000
	MaxItems    = 50_000
)

// Kind is the type of a file.
type Kind string

// The kinds.
const (
	Camt053 Kind = "camt.053"
	Camt054 Kind = "camt.054"
)

// Statement is what one file says about one account.
type Statement struct {
	Kind Kind
	IBAN string
	// Aliases are what its entries call the account, such as its QR-IBAN.
	Aliases  []string
	Currency string
	Items    []Item
	// Unbooked counts the entries that are only announced.
	Unbooked int
}

// Item is one payment.
type Item struct {
	Day date.Date
	// Amount is in minor units, and negative if money left the account.
	Amount    int64
	Reversal  bool
	Reference string
	Payer     string
	Text      string
	// Collective marks an entry that names no payer and no reference. It may be the sum of several payments.
	Collective bool
	// EntryAmount is that of the entry that it was booked in, perhaps with others.
	EntryAmount int64
	// The IDs that it may have. None of them is sure to be there, or to be unique.
	BankID, EntryID, EndToEndID string
}

// ErrTooLarge refuses a file beyond MaxSize.
var ErrTooLarge = fault.New(fault.TooLarge, "A bank's file may have up to %d MB, and %d MB once it is unpacked",
	MaxSize>>20, MaxUnpacked>>20)

var (
	errNoCamt    = refuse("This is no camt.053 or camt.054 file. Download one of these from your bank, as XML or ZIP")
	errDamaged   = refuse("The file is damaged or cut short. Download it again")
	errTooMany   = refuse("Upload at most %d files with %d payments at a time", MaxFiles, MaxItems)
	zipBeginning = []byte("PK")
)

func refuse(format string, args ...any) error { return fault.Field("file", format, args...) }

// Read returns the statements in a file, or in a ZIP of files. It refuses all if one does not add up.
func Read(content []byte) ([]Statement, error) {
	if len(content) > MaxSize {
		return nil, ErrTooLarge
	}
	var r reader
	read := r.document
	if bytes.HasPrefix(content, zipBeginning) {
		read = func(io.Reader) error { return r.archive(content) }
	}
	if err := read(bytes.NewReader(content)); err != nil {
		return nil, err
	}
	if len(r.statements) == 0 {
		return nil, errNoCamt
	}
	return r.statements, nil
}

// A reader collects the statements of one upload.
type reader struct {
	statements []Statement
	items      int
}

func (r *reader) archive(content []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return errDamaged
	}
	if len(archive.File) > MaxFiles {
		return errTooMany
	}
	room := uint64(MaxUnpacked)
	for _, file := range archive.File {
		// Banks add PDFs, and macOS adds hidden files.
		if !strings.EqualFold(path.Ext(file.Name), ".xml") || strings.HasPrefix(path.Base(file.Name), ".") {
			continue
		}
		if file.UncompressedSize64 > room { // the library fails a file that is longer than it says
			return ErrTooLarge
		}
		room -= file.UncompressedSize64
		if err := r.member(file); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) member(file *zip.File) error {
	content, err := file.Open()
	if err != nil {
		return errDamaged
	}
	defer content.Close()
	return r.document(content)
}
