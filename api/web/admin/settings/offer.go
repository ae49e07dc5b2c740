package settings

import (
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

var (
	priceField    = form.Of(form.Money, "price").Must().Beside()
	deliveryField = form.Of(form.Check, "requires_delivery_address").As("Needs a delivery address")
)

var services = ui.Records[catalog.Service, catalog.ServiceChanges]{
	Path: "/settings/services", Title: "Services", New: "New service",
	Empty: "Add the classes and treatments that you offer.",
	Roles: actor.Managers, List: catalog.ServiceList,
	ID:      func(s *catalog.Service) uuid.UUID { return s.ID },
	Columns: []string{"Name", "Tags", "Status", ">Price"},
	Cells: ui.CellsOf(func(c *ui.Context, s *catalog.Service) []ui.Cell {
		return []ui.Cell{
			ui.Text(s.Name),
			ui.Text(strings.Join(s.Tags, ", ")),
			ui.Activity(c, s.Active),
			ui.Text(c.Money(s.Price)),
		}
	}),
	Form: func(_ *ui.Context, _ *postgres.Tx, s *catalog.Service) (*ui.Form, error) {
		return filled(s, catalog.Service{Listing: catalog.NewListing()},
			nameField.Beside(), priceField, tagsField, number("min_age", "Minimum age"),
			number("max_age", "Maximum age"), deliveryField, activeField), nil
	},
	Create: ui.Creating(catalog.CreateService), Update: ui.Updating(catalog.UpdateService),
}

var products = ui.Records[product.Product, product.Changes]{
	Path: "/settings/products", Title: "Products", New: "New product",
	Empty: "Add the passes, memberships and gift cards that you sell.",
	Roles: actor.Managers, List: product.List,
	ID:      func(p *product.Product) uuid.UUID { return p.ID },
	Columns: []string{"Name", "Kind", "Status", ">Price"},
	Cells: ui.CellsOf(func(c *ui.Context, p *product.Product) []ui.Cell {
		price := c.Money(p.Price)
		if p.Kind == product.Membership {
			price += " " + c.Every(p.Interval)
		}
		return []ui.Cell{ui.Text(p.Name), ui.Text(c.Word(p.Kind)), ui.Activity(c, p.Active), ui.Text(price)}
	}),
	Variants: func(c *ui.Context) []ui.Option {
		return ui.Words(c, product.Pass, product.Membership, product.GiftCard, product.Goods)
	},
	Form: productForm, Create: ui.Creating(product.Create), Update: ui.Updating(product.Update),
}

func productForm(c *ui.Context, _ *postgres.Tx, p *product.Product) (*ui.Form, error) {
	if p == nil {
		monthly := product.Interval{IntervalUnit: product.Month, IntervalCount: 1}
		p = &product.Product{Listing: catalog.NewListing(), Kind: product.Kind(c.Query("kind")), Interval: monthly}
	}
	fields := []form.Field{
		form.Of(form.Hidden, "kind"),
		nameField,
		priceField,
		form.Of(form.Percent, "vat_rate").As("VAT (%)").Hinted("Leave it empty for your usual rate.").Beside(),
	}
	validity := number("validity_days", "Valid for (days)").Hinted("0 means that it never runs out.")
	access := []form.Field{
		tagsField.Hinted("It covers the services with one of these tags, or all if there is none."),
		form.Of(form.Check, "share_family").As("The family may use it"),
		form.Of(form.Check, "share_guests").As("Guests may use it"),
	}
	switch p.Kind {
	case product.Pass:
		extension := number("max_extension_days", "Longest extension (days)")
		fields = slices.Concat(fields, []form.Field{number("credits", "Credits").Must(), validity, extension}, access)
	case product.Membership:
		units := ui.Words(c, product.Week, product.Month, product.Year)
		fields = slices.Concat(fields, []form.Field{
			number("interval_count", "Renews every").Must(),
			form.Of(form.Select, "interval", units...).As("Period").Beside(),
			number("max_pause_days", "Pause per year (days)"),
			number("credits", "Classes per period").Hinted("0 means no limit."),
			number("minimum_periods", "Minimum term (periods)"),
			number("notice_days", "Notice period (days)"),
			form.Of(form.Money, "intro_price").As("Introductory price").Beside(),
			number("intro_periods", "For how many periods"),
			number("trial_days", "Free trial (days)").Hinted("Only for a customer's first membership."),
		}, access)
	case product.GiftCard:
		fields = append(fields, validity)
	case product.Goods:
	}
	return &ui.Form{Record: p, Fields: append(fields, deliveryField, activeField)}, nil
}
