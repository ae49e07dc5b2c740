package admin

import (
	"context"
	"io"
	"maps"
	"net/http"

	"github.com/danielgtaylor/huma/v2"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/accounting"
	"github.com/kith-crm/kith/internal/sales/salesbook"
)

type monthQuery struct {
	Month string `query:"month" doc:"Such as 2026-03; this month by default"`
}

func serveReports(api *jsonapi.API) {
	rest.Handle(api.Surface, rest.Route{
		ID: "getMonthlyReport", Method: http.MethodGet, Path: api.Prefix + "/monthly-report", Roles: actor.Managers,
		Summary: "Get a month's revenue, VAT and money taken, and what was outstanding at its end",
	}, func(ctx context.Context, in *monthQuery) (*rest.Response[report[accounting.Report]], error) {
		var found *accounting.Report
		err := api.App.DB.Snapshot(ctx, func(tx *postgres.Tx) error {
			month, err := accounting.ParseMonth(tx, in.Month)
			if err != nil {
				return err
			}
			found, err = accounting.ReportOn(tx, month)
			return err
		})
		if err != nil {
			return nil, err
		}
		return reported(*found, nil)
	})
	rest.Transact(api.Surface, rest.Route{
		ID: "downloadMonthsInvoices", Method: http.MethodGet, Path: api.Prefix + "/monthly-report/invoices",
		Roles: actor.Admins, Summary: "Download a month's invoices and credit notes as a ZIP of PDFs", Downloads: true,
	}, func(tx *postgres.Tx, in *monthQuery) (*huma.StreamResponse, error) {
		month, err := accounting.ParseMonth(tx, in.Month)
		if err != nil {
			return nil, err
		}
		ids, err := accounting.InvoicesOf(tx, month)
		if err != nil {
			return nil, err
		}
		return &huma.StreamResponse{Body: func(response huma.Context) {
			ctx := response.Context()
			api.Attachment(ctx, "invoices-"+month.Name()+".zip", "application/zip", func(w io.Writer) error {
				return accounting.WriteInvoices(ctx, api.App.DB, ids, w)
			}).Body(response)
		}}, nil
	})
	rest.Transact(api.Surface, rest.Route{
		ID: "refreshAnalytics", Method: http.MethodPost, Path: api.Prefix + "/analytics/refresh", Roles: actor.Managers,
		Summary: "Have the figures refreshed. They are once refreshed_at has changed", Status: http.StatusAccepted,
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.None, error) { return nil, analytics.RequestRefresh(tx) })
}

// bookFilters returns the filters of a sales book, but for product, which the relationship of that name gives.
func bookFilters[R any](book salesbook.Book[R], further map[string]jsonapi.Filter) map[string]jsonapi.Filter {
	filters := jsonapi.Criteria(book.Criteria)
	delete(filters, "product")
	maps.Copy(filters, further)
	return filters
}
