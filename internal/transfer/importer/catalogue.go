package importer

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/staff"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

const (
	// maxAdditions is far more than a studio offers. Past it, a column has been mistaken for another.
	maxAdditions = 5000
	maxOfferSize = 16 << 20
)

var errTooManyNames = fault.Field("mapping",
	"The file names more than %d products, services, outlets and instructors that Kith lacks. Check its columns.",
	maxAdditions)

// Additions are what an import has to make before its rows can refer to it. They are also the form of OfferFile.
type Additions struct {
	Products    []product.Product   `json:"products,omitempty"`
	Services    []catalog.Service   `json:"services,omitempty"`
	Outlets     []catalog.Outlet    `json:"outlets,omitempty"`
	Instructors []string            `json:"instructors,omitempty"`
	Fields      []customfield.Field `json:"custom_fields,omitempty"`
}

// Missing names what an import will make.
type Missing struct {
	Products     []string `json:"products,omitempty"`
	Services     []string `json:"services,omitempty"`
	Outlets      []string `json:"outlets,omitempty"`
	Instructors  []string `json:"instructors,omitempty"`
	CustomFields []string `json:"custom_fields,omitempty"`
}

// Names returns what the additions are called.
func (a Additions) Names() Missing {
	return Missing{
		Products:     collect(a.Products, func(p product.Product) string { return p.Name }),
		Services:     collect(a.Services, func(s catalog.Service) string { return s.Name }),
		Outlets:      collect(a.Outlets, func(o catalog.Outlet) string { return o.Name }),
		Instructors:  a.Instructors,
		CustomFields: collect(a.Fields, func(f customfield.Field) string { return f.Label }),
	}
}

func (a Additions) count() int {
	return len(a.Products) + len(a.Services) + len(a.Outlets) + len(a.Instructors) + len(a.Fields)
}

func collect[R, T any](rows []R, part func(R) T) []T {
	parts := make([]T, len(rows))
	for i, row := range rows {
		parts[i] = part(row)
	}
	return parts
}

// A listed is a name in one table or among one kind of products, in lower case and with single spaces.
type listed struct{ among, name string }

func listedAs[T ~string](among T, name string) listed {
	return listed{string(among), strings.ToLower(strings.Join(strings.Fields(name), " "))}
}

// A catalogue finds products, services, outlets and instructors by name. In a dry run it also plans the missing ones.
type catalogue struct {
	products  map[listed]*product.Product
	ids       map[listed]uuid.UUID
	additions Additions
}

// loadCatalogue reads it. Of several with one name, the newest that is active counts.
func loadCatalogue(tx *postgres.Tx) (*catalogue, error) {
	c := &catalogue{products: map[listed]*product.Product{}, ids: map[listed]uuid.UUID{}}
	products, err := postgres.All[*product.Product](tx.Order("active, id"))
	if err != nil {
		return nil, fmt.Errorf("read the products: %w", err)
	}
	for _, p := range products {
		c.products[listedAs(p.Kind, p.Name)] = p
	}
	for _, table := range []catalog.Table{catalog.Services, catalog.Outlets, catalog.Staff} {
		listings, err := postgres.All[catalog.Listing](tx.Table(string(table)).Select("id, name").Order("active, id"))
		if err != nil {
			return nil, fmt.Errorf("read the %s: %w", table, err)
		}
		for _, l := range listings {
			c.ids[listedAs(table, l.Name)] = l.ID
		}
	}
	return c, nil
}

func (c *catalogue) product(kind product.Kind, name string) *product.Product {
	return c.products[listedAs(kind, name)]
}

func (c *catalogue) id(table catalog.Table, name string) *uuid.UUID {
	return postgres.NullID(c.ids[listedAs(table, name)])
}

func (c *catalogue) outletIDs(names []string) (ids []uuid.UUID) {
	for _, name := range names {
		if id := c.id(catalog.Outlets, name); id != nil && !slices.Contains(ids, *id) {
			ids = append(ids, *id)
		}
	}
	return ids
}

// needProduct plans a product unless there is one of its kind and name.
func (c *catalogue) needProduct(p product.Product) {
	if p.Name != "" && c.product(p.Kind, p.Name) == nil {
		p.Interval = cmp.Or(p.Interval, monthly)
		c.products[listedAs(p.Kind, p.Name)], c.additions.Products = &p, append(c.additions.Products, p)
	}
}

// claim reports whether a name is missing, and from then on it is not.
func (c *catalogue) claim(table catalog.Table, name string) bool {
	if name == "" || c.id(table, name) != nil {
		return false
	}
	c.ids[listedAs(table, name)] = postgres.NewID()
	return true
}

func (c *catalogue) needService(s catalog.Service) {
	if c.claim(catalog.Services, s.Name) {
		c.additions.Services = append(c.additions.Services, s)
	}
}

func (c *catalogue) needOutlet(name string, active bool) {
	if c.claim(catalog.Outlets, name) {
		c.additions.Outlets = append(c.additions.Outlets, catalog.Outlet{
			Listing: catalog.Listing{Name: name, Active: active},
		})
	}
}

func (c *catalogue) needInstructor(name string) {
	if c.claim(catalog.Staff, name) {
		c.additions.Instructors = append(c.additions.Instructors, name)
	}
}

// adopt plans what an export of Kith's has on offer. The rules get the custom fields that are missing.
func (c *catalogue) adopt(file *spreadsheet.Entry, rules *clientlist.Rules) error {
	content, err := io.ReadAll(io.NewSectionReader(file, 0, min(file.Size, maxOfferSize)))
	if err != nil {
		return err
	}
	var offer Additions
	if json.Unmarshal(content, &offer) != nil || offer.count() > maxAdditions {
		return fault.New(fault.Invalid, "This is not what Kith has exported")
	}
	// Of two products with one name, the one on sale is kept.
	for _, onSale := range []bool{true, false} {
		for _, p := range offer.Products {
			if p.Active == onSale && p.IntervalCount > 0 {
				c.needProduct(p)
			}
		}
	}
	for _, s := range offer.Services {
		c.needService(s)
	}
	for _, o := range offer.Outlets {
		c.needOutlet(o.Name, o.Active)
	}
	for _, f := range offer.Fields {
		if rules.Fields.Find(f.Key) == nil {
			c.additions.Fields = append(c.additions.Fields, f)
			f.ID, f.Pattern = plannedFieldID(f.Key), ""
			rules.Fields = append(slices.Clone(rules.Fields), f)
		}
	}
	return nil
}

// plannedFieldID stands for a custom field in a plan that was made before the field.
func plannedFieldID(key string) uuid.UUID { return uuid.NewSHA1(uuid.Nil, []byte(key)) }

// create makes those of the additions that are still missing. One that is refused costs only the rows that need it.
func (a Additions) create(tx *postgres.Tx, importID uuid.UUID) error {
	if a.count() == 0 {
		return nil
	}
	has, err := loadCatalogue(tx)
	if err != nil {
		return err
	}
	fields, err := customfield.Current(tx)
	if err != nil {
		return fmt.Errorf("read the custom fields: %w", err)
	}
	m := &maker{tx: tx}
	for _, p := range a.Products {
		if has.product(p.Kind, p.Name) == nil {
			makeLike(m, p, product.Create, "products", func(p *product.Product) uuid.UUID { return p.ID })
		}
	}
	for _, s := range a.Services {
		if has.claim(catalog.Services, s.Name) {
			makeLike(m, s, catalog.CreateService, "services", func(s *catalog.Service) uuid.UUID { return s.ID })
		}
	}
	for _, o := range a.Outlets {
		if has.claim(catalog.Outlets, o.Name) {
			makeLike(m, o, catalog.CreateOutlet, "outlets", func(o *catalog.Outlet) uuid.UUID { return o.ID })
		}
	}
	for _, name := range a.Instructors {
		if has.claim(catalog.Staff, name) {
			listing := catalog.Listing{Name: name, Active: true}
			makeLike(m, listing, staff.Create, "staff", func(s *staff.Member) uuid.UUID { return s.ID })
		}
	}
	for _, f := range a.Fields {
		if fields.Find(f.Key) == nil {
			makeLike(m, f, customfield.Create, "custom_fields", func(f *customfield.Field) uuid.UUID { return f.ID })
		}
	}
	if m.failure != nil {
		return fmt.Errorf("make what the import needs: %w", m.failure)
	}
	return storeImported(tx, importID, m.made)
}

// A maker stops at its first failure.
type maker struct {
	tx      *postgres.Tx
	made    []importedRow
	failure error
}

// makeLike creates a row as the API would, from the JSON of a model.
func makeLike[C, R any](
	m *maker, model any, create func(*postgres.Tx, C) (*R, error), table rowKind, id func(*R) uuid.UUID,
) {
	if m.failure != nil {
		return
	}
	err := m.tx.Try(func() error {
		var changes C
		encoded, err := json.Marshal(model)
		if err != nil {
			return err
		}
		if err := json.Unmarshal(encoded, &changes); err != nil {
			return err
		}
		row, err := create(m.tx, changes)
		if err != nil {
			return err
		}
		m.made = append(m.made, importedRow{Kind: table, RowID: id(row), Created: true})
		return nil
	})
	if !fault.Has(err, fault.Invalid) && !fault.Has(err, fault.Conflict) {
		m.failure = err
	}
}
