package web_test

import (
	"testing"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestAFirstStartAsksWhereTheStudioIs(t *testing.T) {
	o := kithtest.NewOrg(t).Kith.NewOrgToSetUp(t)
	b := newBrowser(t, o)
	b.logIn(o, o.Credentials.AdminEmail, o.Credentials.AdminPassword)
	b.sees("Say where your studio is")
	b.open("/admin/imports/new")
	b.sees("Set up the studio first")
	b.click("Set up the studio")
	b.fill("name", "Yoga am Dom", "region", "DE")
	b.sees("Time zone: Europe/Berlin")
	b.review("setup")
	b.within("/basics", "language", "de")
	b.sees("Left to set up")
	b.review("setup-steps")
	o.Get("/api/v1/organisations/" + o.OrgID).Has(JSON{
		"data.attributes.[name,currency,timezone,awaits_setup]": []any{"Yoga am Dom", "EUR", "Europe/Berlin", false},
	})

	done := func() *kithtest.Response { return o.Get("/api/v1/setup-steps").Is(200) }
	done().Has(JSON{"meta.steps.#(done==true)#.task": []string{}})
	id := o.Create("customers", JSON{"mobile": "0170 1234567"})
	o.Get("/api/v1/customers/" + id).Has(JSON{"data.attributes.[mobile,locale]": []string{"+491701234567", "de"}})
	done().Has(JSON{"meta.steps.#(done==true)#.task": []string{"customers"}})
	o.Post("/api/v1/organisations/"+o.OrgID+"/set-up", JSON{"name": "A", "region": "CH", "language": "en"}).Is(409)
}

func TestASetUpKeepsTheCurrencyOfWhatIsPriced(t *testing.T) {
	o := kithtest.NewOrg(t).Kith.NewOrgToSetUp(t)
	o.Create("products", JSON{"name": "Mat", "kind": "goods", "price": 4000})
	path, basics := "/api/v1/organisations/"+o.OrgID+"/set-up", JSON{"name": "Yin", "region": "GB", "language": "en"}
	o.Post(path, basics).Is(422).Says("currency must stay CHF")
	basics["currency"] = "chf"
	o.Post(path, basics).Is(200).Has(JSON{"data.attributes.[currency,timezone]": []string{"CHF", "Europe/London"}})
}
