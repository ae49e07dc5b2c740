package listexport

import (
	"archive/zip"
	"cmp"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
	"unicode"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/document"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/transfer/importer"
)

// Organisation is the type of the export that holds everything.
const Organisation = "organisation"

//go:embed README.txt
var readme []byte

// visible is the SQL condition that the customer in a column is not being erased.
func visible(column string) string {
	return "(" + column + " IS NULL OR " + column + " NOT IN (SELECT hidden_customers()))"
}

// An archive is the whole organisation on its way into a ZIP.
type archive struct {
	Service
	tx        *postgres.Tx
	zip       *zip.Writer
	org       *org.Organisation
	customers int64
}

func (s Service) writeOrganisation(tx *postgres.Tx, w io.Writer, e *Export) error {
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	a := &archive{Service: s, tx: tx, zip: zip.NewWriter(w), org: o}
	err = tx.AsSystem(func() error {
		for _, part := range []func() error{
			a.writeOffer, a.writeLists, a.writeRecords, a.writeInvoices, a.writeDocuments,
		} {
			if err := part(); err != nil {
				return err
			}
		}
		return a.add("README.txt", readme)
	})
	if err != nil {
		return err
	}
	e.RowCount = a.customers
	return a.zip.Close()
}

func (a *archive) create(name string) (io.Writer, error) {
	return a.zip.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: a.tx.Now})
}

func (a *archive) add(name string, content []byte) error {
	w, err := a.create(name)
	if err != nil {
		return err
	}
	_, err = w.Write(content)
	return err
}

// addTable adds a CSV file whose rows fill writes.
func (a *archive) addTable(name string, headers []string, fill func(spreadsheet.Writer) error) error {
	w, err := a.create(name)
	if err != nil {
		return fmt.Errorf("add %s: %w", name, err)
	}
	out, err := spreadsheet.NewWriter(w, spreadsheet.CSV, headers...)
	if err != nil {
		return fmt.Errorf("begin %s: %w", name, err)
	}
	if err := fill(out); err != nil {
		return fmt.Errorf("write %s: %w", name, err)
	}
	return out.Close()
}

func (a *archive) writeOffer() (err error) {
	var offer importer.Additions
	if offer.Products, err = postgres.All[product.Product](a.tx.Order("id")); err != nil {
		return fmt.Errorf("read the products: %w", err)
	}
	if offer.Services, err = postgres.All[catalog.Service](a.tx.Order("id")); err != nil {
		return fmt.Errorf("read the services: %w", err)
	}
	if offer.Outlets, err = postgres.All[catalog.Outlet](a.tx.Order("id")); err != nil {
		return fmt.Errorf("read the outlets: %w", err)
	}
	if offer.Fields, err = customfield.Current(a.tx); err != nil {
		return fmt.Errorf("read the custom fields: %w", err)
	}
	content, err := json.MarshalIndent(offer, "", "  ")
	if err != nil {
		return fmt.Errorf("encode the offer: %w", err)
	}
	return a.add(importer.OfferFile, content)
}

// fileName makes a name safe to unpack on any system.
func fileName(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || strings.ContainsRune(`/\:*?"<>|`, r) {
			return '_'
		}
		return r
	}, name)
	return cmp.Or(strings.Trim(name, ". "), "file")
}

func (a *archive) writeInvoices() error {
	return a.tx.EachBatch(a.tx.Table("invoices").Where(visible("customer_id")),
		func(ids postgres.Array[uuid.UUID]) error {
			for _, id := range ids {
				file, err := invoice.Print(a.tx, id, "")
				if err != nil {
					return fmt.Errorf("print an invoice: %w", err)
				}
				if err := a.add("invoices/"+fileName(file.Name), file.Content); err != nil {
					return fmt.Errorf("add an invoice: %w", err)
				}
			}
			return nil
		})
}

func (a *archive) writeDocuments() error {
	stored := a.tx.Table("documents").Where(visible("customer_id")).
		Where("status = ? AND (expires_at IS NULL OR expires_at > ?)", document.Stored, a.tx.Now)
	return a.tx.EachBatch(stored, func(ids postgres.Array[uuid.UUID]) error {
		documents, err := postgres.All[document.Document](a.tx.Where("id = ANY (?)", ids).Order("id"))
		if err != nil {
			return fmt.Errorf("read the documents: %w", err)
		}
		for i := range documents {
			if err := a.writeDocument(&documents[i]); err != nil {
				return err
			}
		}
		return nil
	})
}

func (a *archive) writeDocument(d *document.Document) error {
	sealed, err := a.Blobs.Get(a.tx.Context(), d.ObjectKey)
	if errors.Is(err, blob.ErrMissing) {
		return nil // it was deleted while the archive was being written
	}
	if err != nil {
		return fmt.Errorf("fetch a document: %w", err)
	}
	content, err := vault.OpenBytes(a.tx, sealed)
	if err != nil {
		return fmt.Errorf("open a document: %w", err)
	}
	name, err := d.Name(a.tx)
	if err != nil {
		return fmt.Errorf("open a document's name: %w", err)
	}
	return a.add(path.Join("documents", d.CustomerID.String(), d.ID.String(), fileName(name)), content)
}
