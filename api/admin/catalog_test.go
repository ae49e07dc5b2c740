package admin_test

import (
	"testing"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestServicesAndClasses(t *testing.T) {
	org := kithtest.NewOrg(t)
	north, south := org.Create("outlets", JSON{"name": "North"}), org.Create("outlets", JSON{"name": "South"})
	org.TryCreate("services", JSON{"name": "Kids", "min_age": 9, "max_age": 6}).Is(422).Says("max_age")
	yin := kithtest.To("service", "services", org.Create("services", JSON{
		"name": "Yin", "tags": []string{" yin ", "YIN"}, "price": 2500,
	}))
	hour := JSON{"starts_at": "2031-01-01T10:00:00Z", "ends_at": "2031-01-01T11:00:00Z", "capacity": 12}

	manager := org.Staff(actor.Manager, north)
	manager.TryCreate("classes", hour).Is(422).Has(JSON{"errors.0.source.pointer": "/data/relationships/service"})
	manager.TryCreate("classes", hour, yin, kithtest.To("outlet", "outlets", south)).Is(403)
	class := manager.Create("classes", hour, yin, kithtest.To("outlet", "outlets", north))
	manager.Update("classes", class, JSON{"capacity": nil}).Is(200)
	org.Get("/api/v1/classes?include=service").Has(JSON{
		"data.0.attributes.capacity": nil, "included.0.attributes.tags": []string{"yin"},
	})
	manager.Delete("/api/v1/classes/"+class, nil).Is(204)
}

func TestACustomerHasOneDeliveryAddress(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	path := "/api/v1/customers/" + jane.ID + "?include=delivery_address"
	org.Get(path).Is(200).Has(JSON{"data.relationships.delivery_address.data": nil})
	org.TryCreate("addresses", JSON{"city": "Bern"}, jane.Link()).Is(422).Says("street_address")

	org.Create("addresses", JSON{"street_address": "Marktgasse 1", "city": "Bern", "state": "BE"}, jane.Link())
	id := org.Create("addresses", JSON{
		"street_address": "123 Main St", "city": "Berlin", "zip_code": "10115", "country_code": "de",
	}, jane.Link())
	org.Get(path).Has(JSON{
		"data.relationships.delivery_address.data": JSON{"type": "addresses", "id": id},
		"included.0.attributes.country_code":       "DE", "included.0.attributes.state": "",
	})
	booking := org.Create("bookings", JSON{"starts_at": "2025-01-01T10:00:00Z"}, jane.Link())
	org.Get("/api/v1/bookings/" + booking + "?include=customer.delivery_address").Has(JSON{
		"included.#.id": []string{jane.ID, id},
	})
}
