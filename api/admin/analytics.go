package admin

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/jsonapi"
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type periodQuery struct {
	From string `query:"from" doc:"The first day; by default that of the month eleven months before to"`
	To   string `query:"to" doc:"The last day; today by default"`
}

type figure[T any] struct {
	Period      *analytics.Period `json:"period,omitempty"`
	RefreshedAt *time.Time        `json:"refreshed_at" doc:"Of the materialised views"`
	Result      T                 `json:"result"`
}

func serveAnalytics(api *jsonapi.API, customers customerEndpoint) {
	overPeriod(api, "daily", "getDailyActivity", "New and returning visitors, visits and revenue by day",
		analytics.Daily)
	overPeriod(api, "monthly", "getMonthlyActivity", "New and returning visitors, visits and revenue by month",
		analytics.Monthly)
	overPeriod(api, "cohorts", "getRetentionCohorts", "Retention by the month of the first visit", analytics.Cohorts)
	overPeriod(api, "nps", "getNetPromoterScore", "The Net Promoter Score and the average rating",
		analytics.NetPromoterScore)
	overPeriod(api, "visits-per-member", "getVisitsPerMember", "How much members come", analytics.VisitsPerMember)
	overPeriod(api, "voucher-breakage", "getVoucherBreakage", "The value of gift cards that ran out unused",
		analytics.VoucherBreakage)
	overAllTime(api, "lifetime-value", "getLifetimeValue", "What customers have brought in, and who most",
		analytics.LifetimeValue)
	overAllTime(api, "churn", "getChurnRisk", "Customers by churn score, and those most at risk with the reasons",
		analytics.ChurnRisk)

	rest.Transact(api.Surface, rest.Route{
		ID:      "getCustomerStatistics",
		Method:  http.MethodGet,
		Path:    customers.Path() + "/{id}/statistics",
		Roles:   actor.Desk,
		Summary: "Get a customer's visits, lifetime value and churn score with its reasons",
	}, func(tx *postgres.Tx, in *jsonapi.Target) (*rest.Response[report[facts.Facts]], error) {
		id, err := customers.Resolve(tx, in.ID)
		if err != nil {
			return nil, err
		}
		found, err := facts.OfAll(tx, []uuid.UUID{id})
		if err != nil {
			return nil, err
		}
		if len(found) == 0 {
			return nil, customer.ErrNotFound
		}
		return reported(found[0], nil)
	})
}

func figureRoute(api *jsonapi.API, name, id, summary string) rest.Route {
	return rest.Route{
		ID:      id,
		Method:  http.MethodGet,
		Path:    api.Prefix + "/analytics/" + name,
		Roles:   actor.Managers,
		Summary: summary,
	}
}

func overPeriod[T any](
	api *jsonapi.API, name, id, summary string, compute func(*postgres.Tx, analytics.Period) (T, error),
) {
	rest.Transact(api.Surface, figureRoute(api, name, id, summary),
		func(tx *postgres.Tx, in *periodQuery) (*rest.Response[report[figure[T]]], error) {
			period, err := analytics.ParsePeriod(tx, in.From, in.To)
			if refusal := fault.From(err); refusal.Kind == fault.Invalid {
				return nil, fault.New(fault.Malformed, "%s", refusal.Message).On("?" + refusal.Field)
			}
			if err != nil {
				return nil, err
			}
			at, err := analytics.RefreshedAt(tx)
			if err != nil {
				return nil, err
			}
			result, err := compute(tx, period)
			if err != nil {
				return nil, err
			}
			return reported(figure[T]{Period: &period, RefreshedAt: at, Result: result}, nil)
		})
}

func overAllTime[T any](api *jsonapi.API, name, id, summary string, compute func(*postgres.Tx) (T, error)) {
	rest.Transact(api.Surface, figureRoute(api, name, id, summary),
		func(tx *postgres.Tx, _ *rest.None) (*rest.Response[report[figure[T]]], error) {
			at, err := analytics.RefreshedAt(tx)
			if err != nil {
				return nil, err
			}
			result, err := compute(tx)
			if err != nil {
				return nil, err
			}
			return reported(figure[T]{RefreshedAt: at, Result: result}, nil)
		})
}
