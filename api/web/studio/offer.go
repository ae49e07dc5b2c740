package studio

import (
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

var (
	priceField    = form.Of(form.Money, "price").Must().Beside()
	deliveryField = form.Of(form.Check, "requires_delivery_address").As("Needs a delivery address")
)

func number(name, label string) form.Field { return form.Of(form.Number, name).As(label).Beside() }

var services = register[catalog.Service, catalog.ServiceChanges]{
	Path: "/settings/services", Title: "Services", New: "New service",
	Empty: "Add the classes and treatments that you offer.", Roles: actor.Managers, Order: "lower(name)",
	ID: func(s *catalog.Service) uuid.UUID { return s.ID }, Heads: []string{"Name", "Tags", "Status", ">Price"},
	Cells: cells(func(v *panel.Visit, s *catalog.Service) []ui.Cell {
		return []ui.Cell{ui.Text(s.Name), ui.Text(strings.Join(s.Tags, ", ")), activity(v, s.Active), ui.Text(v.Money(s.Price))}
	}),
	Form: func(_ *panel.Visit, _ *postgres.Tx, s *catalog.Service) (*panel.Form, error) {
		return filled(s, catalog.Service{Listing: catalog.NewListing()},
			nameField.Beside(), priceField, tagsField, number("min_age", "Minimum age"), number("max_age", "Maximum age"), deliveryField, activeField), nil
	},
	Create: creating(catalog.CreateService), Update: updating(catalog.UpdateService),
}

type classInput struct {
	catalog.ClassChanges
	Service    *uuid.UUID `json:"service_id"`
	Outlet     *uuid.UUID `json:"outlet_id"`
	Instructor *uuid.UUID `json:"instructor_id"`
}

func (c classInput) changes() catalog.ClassChanges {
	c.ServiceID, c.OutletID, c.InstructorID = patch.To(c.Service), patch.To(c.Outlet), patch.To(c.Instructor)
	return c.ClassChanges
}

var classes = register[catalog.Class, classInput]{
	Path: "/settings/classes", Title: "Timetable", New: "New class",
	Empty: "Add a service first, and then plan its classes here.", Roles: actor.Managers, Order: "starts_at, id",
	Since: "ends_at",
	ID:    func(c *catalog.Class) uuid.UUID { return c.ID }, Heads: []string{"Start", "Service", "Outlet", "Instructor"},
	Cells: func(v *panel.Visit, tx *postgres.Tx, c *catalog.Class) ([]ui.Cell, error) {
		service, serviceErr := nameIn(tx, "services", &c.ServiceID)
		outlet, outletErr := nameIn(tx, "outlets", c.OutletID)
		instructor, err := nameIn(tx, "staff", c.InstructorID)
		return []ui.Cell{ui.Text(v.Time(c.StartsAt)), ui.Text(service), ui.Text(outlet), ui.Text(instructor)}, fault.First(serviceErr, outletErr, err)
	},
	Form: func(_ *panel.Visit, tx *postgres.Tx, c *catalog.Class) (*panel.Form, error) {
		offered, servicesErr := ui.OptionsIn(tx.Table("services"))
		places, outletsErr := ui.OptionsIn(tx.Table("outlets"))
		people, err := ui.OptionsIn(tx.Table("staff"))
		tomorrow := tx.Now.Truncate(time.Hour).Add(24 * time.Hour)
		return filled(c, catalog.Class{StartsAt: tomorrow, EndsAt: tomorrow.Add(time.Hour)},
			form.Of(form.Select, "service_id", offered...).As("Service").Must().Beside(), number("capacity", "Places"),
			form.Of(form.Moment, "starts_at").As("Start").Must().Beside(), form.Of(form.Moment, "ends_at").As("Ends").Must().Beside(),
			form.Of(form.Select, "outlet_id", panel.OrNone(places)...).As("Outlet").IfGiven().Beside(),
			form.Of(form.Select, "instructor_id", panel.OrNone(people)...).As("Instructor").IfGiven().Beside(),
		), fault.First(servicesErr, outletsErr, err)
	},
	Create: creating(func(tx *postgres.Tx, c classInput) (*catalog.Class, error) {
		return catalog.CreateClass(tx, c.changes())
	}),
	Update: updating(func(tx *postgres.Tx, id uuid.UUID, c classInput) (*catalog.Class, error) {
		return catalog.UpdateClass(tx, id, c.changes())
	}),
	Delete: catalog.DeleteClass,
}

var products = register[product.Product, product.Changes]{
	Path: "/settings/products", Title: "Products", New: "New product",
	Empty: "Add the passes, memberships and gift cards that you sell.", Roles: actor.Managers, Order: "lower(name)",
	ID: func(p *product.Product) uuid.UUID { return p.ID }, Heads: []string{"Name", "Kind", "Status", ">Price"},
	Cells: cells(func(v *panel.Visit, p *product.Product) []ui.Cell {
		price := v.Money(p.Price)
		if p.Kind == product.Membership {
			price += " " + v.Every(p.Interval)
		}
		return []ui.Cell{ui.Text(p.Name), ui.Text(v.Word(p.Kind)), activity(v, p.Active), ui.Text(price)}
	}),
	Variants: func(v *panel.Visit) []ui.Option {
		return ui.Words(v, product.Pass, product.Membership, product.GiftCard, product.Goods)
	},
	Form: productForm, Create: creating(product.Create), Update: updating(product.Update),
}

func productForm(v *panel.Visit, _ *postgres.Tx, p *product.Product) (*panel.Form, error) {
	if p == nil {
		p = &product.Product{Listing: catalog.NewListing(), Kind: product.Kind(v.Query("kind")), Interval: product.Interval{IntervalUnit: product.Month, IntervalCount: 1}}
	}
	fields := []form.Field{
		form.Of(form.Hidden, "kind"), nameField, priceField, form.Of(form.Percent, "vat_rate").As("VAT (%)").Hinted("Leave it empty for your usual rate.").Beside(),
	}
	validity := number("validity_days", "Valid for (days)").Hinted("0 means that it never runs out.")
	access := []form.Field{
		tagsField.Hinted("It covers the services with one of these tags, or all if there is none."),
		form.Of(form.Check, "share_family").As("The family may use it"), form.Of(form.Check, "share_guests").As("Guests may use it"),
	}
	switch p.Kind {
	case product.Pass:
		fields = append(append(fields, number("credits", "Credits").Must(), validity, number("max_extension_days", "Longest extension (days)")), access...)
	case product.Membership:
		fields = append(append(fields, number("interval_count", "Renews every").Must(),
			form.Of(form.Select, "interval", ui.Words(v, product.Week, product.Month, product.Year)...).As("Period").Beside(),
			number("max_pause_days", "Pause per year (days)")), access...)
	case product.GiftCard:
		fields = append(fields, validity)
	case product.Goods:
	}
	return &panel.Form{Record: p, Fields: append(fields, deliveryField, activeField)}, nil
}
