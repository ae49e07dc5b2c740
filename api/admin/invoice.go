package admin

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/qrbill"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/accounting"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/salesbook"
)

type invoiceAttributes struct {
	invoice.Invoice
	Addressee   qrbill.Address `json:"recipient" doc:"Empty after an erasure"`
	Reference   string         `json:"reference" doc:"What a bank statement quotes for a payment of the QR-bill"`
	Unprintable bool           `json:"unprintable" doc:"The recipient has letters that the PDF shows as question marks"`
}

type invoicePrint struct {
	ID       string        `path:"id"`
	Language text.Language `query:"language" doc:"en, de, fr or it; the customer's by default"`
}

func serveInvoices(api *jsonapi.API) {
	type row = invoice.Invoice
	invoices := jsonapi.Serve(api, jsonapi.Resource[row, invoiceAttributes]{
		Type: "invoices", Name: "Invoice", Readers: actor.Desk, ID: func(i *row) uuid.UUID { return i.ID },
		Attributes: jsonapi.Each(func(tx *postgres.Tx, i *row) (invoiceAttributes, error) {
			to, err := i.Addressee(tx)
			if err != nil {
				return invoiceAttributes{}, err
			}
			return invoiceAttributes{
				Invoice:     *i,
				Addressee:   to,
				Reference:   i.Reference(),
				Unprintable: !invoice.Printable(to.Name + to.Street + to.City),
			}, nil
		}),
		Filters: bookFilters(salesbook.Invoices, map[string]jsonapi.Filter{
			"kind":       jsonapi.AnyOf("kind"),
			"number":     jsonapi.AnyOf("number"),
			"created_at": jsonapi.Period("created_at"),
		}),
		ToOne: map[string]jsonapi.ToOne[row]{
			"customer": ofCustomer("invoices", func(i *row) *uuid.UUID { return i.CustomerID }),
			"order":    ofOrder("invoices", func(i *row) *uuid.UUID { return &i.OrderID }),
		},
	})
	jsonapi.Action(invoices, jsonapi.Verb{
		Name: "resend", Roles: actor.Desk, Summary: "Send an invoice, receipt or credit note again",
	}, api.App.Checkout.Resend)
	rest.Transact(api.Surface, rest.Route{
		ID: "printInvoice", Method: http.MethodGet, Path: api.Prefix + "/invoices/{id}/pdf", Roles: actor.Desk,
		Summary: "Download an invoice, with a QR-bill while it is unpaid",
	}, func(tx *postgres.Tx, in *invoicePrint) (*rest.Download, error) {
		id, err := invoices.Resolve(tx, in.ID)
		if err != nil {
			return nil, err
		}
		file, err := invoice.Print(tx, id, in.Language)
		if err != nil {
			return nil, err
		}
		return rest.Attachment(file.Name, invoice.ContentType, file.Content), nil
	})

	rest.Transact(api.Surface, rest.Route{
		ID: "exportAccounting", Method: http.MethodGet, Path: api.Prefix + "/accounting-export", Roles: actor.Admins,
		Summary: "Download a period's postings, or the customers that they refer to",
	}, func(tx *postgres.Tx, in *accounting.Request) (*rest.Download, error) {
		file, err := accounting.Export(tx, *in)
		if err != nil {
			return nil, err
		}
		return rest.Attachment(file.Name, file.ContentType, file.Content), nil
	})
}

func serveInvoiceArchive(api *jsonapi.API) {
	type row = invoice.Archived
	archived := jsonapi.Serve(api, jsonapi.Resource[row, row]{
		Type: "archived-invoices", Name: "ArchivedInvoice", Readers: actor.Admins, Attributes: jsonapi.Plain[row],
		ID:      func(a *row) uuid.UUID { return a.ID },
		Filters: map[string]jsonapi.Filter{"number": jsonapi.AnyOf("number")},
		ToOne: map[string]jsonapi.ToOne[row]{
			"invoice": {Type: "invoices", ID: func(a *row) *uuid.UUID { return &a.ID }},
			"erasure": {Type: "erasures", Column: "erasure_id", ID: func(a *row) *uuid.UUID { return &a.ErasureID }},
		},
	})
	rest.Transact(api.Surface, rest.Route{
		ID: "printArchivedInvoice", Method: http.MethodGet, Path: archived.Path() + "/{id}/pdf", Roles: actor.Admins,
		Summary: "Download an erased customer's invoice with its recipient; this is audited",
	}, func(tx *postgres.Tx, in *invoicePrint) (*rest.Download, error) {
		id, err := archived.Resolve(tx, in.ID)
		if err != nil {
			return nil, err
		}
		file, err := invoice.PrintArchived(tx, id, in.Language)
		return rest.Attachment(file.Name, invoice.ContentType, file.Content), err
	})
}
