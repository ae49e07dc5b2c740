package settings

import (
	"cmp"
	"slices"

	"golang.org/x/text/collate"
	"golang.org/x/text/language"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/app/setup"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/onboarding"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// SetupURL is the page that asks a new studio where it is, and afterwards lists what is left to set up.
const SetupURL = "/admin/setup"

var setupScreen = ui.Screen{Path: "/setup", Title: "Getting started", Roles: actor.Admins, Show: showSetup}

func showSetup(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	if c.Org.AwaitsSetup {
		c.Page.Subtitle = c.T("Say where your studio is. Phone numbers, prices, times and messages depend on it.")
		return ui.Ask(basicsForm(c)), nil
	}
	steps, err := setup.Steps(tx, c.App)
	if err != nil {
		return nil, err
	}
	var left, done ui.List
	for _, step := range steps {
		task := tasks[step.Task]
		if step.Done {
			done.Items = append(done.Items, ui.Item{Title: c.T(task.Title), URL: task.URL})
			continue
		}
		left.Items = append(left.Items, ui.Item{Title: c.T(task.Title), Detail: c.T(task.Detail), URL: task.URL})
	}
	left.Empty = ui.Key("Everything is set up.")
	blocks := []ui.Block{
		ui.Progress{Label: c.T("Done"), Done: len(done.Items), Total: len(steps)},
		ui.Section(c.T("Left to set up"), left),
	}
	if len(done.Items) > 0 {
		blocks = append(blocks, ui.Section(c.T("Done"), done))
	}
	return blocks, nil
}

func basicsForm(c *ui.Context) *ui.Form {
	var countries []ui.Option
	for _, code := range org.Countries() {
		countries = append(countries, ui.Option{
			Value: code, Label: cmp.Or(customer.CountryName(code, c.Language), code),
		})
	}
	alphabet := collate.New(language.Make(string(c.Language)))
	slices.SortFunc(countries, func(a, b ui.Option) int { return alphabet.CompareString(a.Label, b.Label) })
	name := ui.When(c.Org.Name != onboarding.Default.Name, c.Org.Name)
	f := &ui.Form{
		ID: "basics", Submit: "Set up the studio", Done: "Your studio is set up.",
		Record: org.Basics{Name: name, Region: c.Org.Region, Language: string(c.Language)},
		Fields: []form.Field{
			nameField.As("The studio's name").Focused(),
			form.Of(form.Select, "region", countries...).As("Country").Beside(),
			form.Of(form.Select, "language", ui.LanguageOptions()...).Beside().
				Hinted("Customers get it unless they have one of their own."),
			form.Of(form.Text, "currency").Beside().
				Hinted("Leave it empty for the country's. It cannot be changed later."),
			form.Of(form.Text, "timezone").As("Time zone").Beside().Hinted("Leave it empty for the country's."),
		},
	}
	return ui.Previewed(f, func(tx *postgres.Tx, basics org.Basics) (ui.Effects, error) {
		o, err := org.SetUp(tx, basics)
		if err != nil {
			return nil, err
		}
		return ui.Effects{c.T("Currency: %s", o.Currency), c.T("Time zone: %s", o.Timezone)}, nil
	})
}

// tasks holds English texts.
var tasks = map[setup.Task]ui.Item{
	setup.Login: {
		Title: ui.Key("Make the login your own"), URL: settingsURL + "/staff",
		Detail: ui.Key("Give the admin your email address, or a forgotten password cannot be reset."),
	},
	setup.Mail: {
		Title: ui.Key("Connect a mail provider"), URL: settingsURL + "/providers",
		Detail: ui.Key("Until then no code, invoice or reminder reaches anyone."),
	},
	setup.Domain: {
		Title:  ui.Key("Serve Kith under your domain"),
		Detail: ui.Key("Start it with --domain, so that customers can reach it over HTTPS."),
	},
	setup.Backups: {
		Title: ui.Key("Schedule backups"), URL: "/admin/health",
		Detail: ui.Key("Name a folder or a bucket for them, and keep a copy of the master key elsewhere."),
	},
	setup.Billing: {
		Title: ui.Key("Enter your address, account and VAT"), URL: settingsURL + "/billing",
		Detail: ui.Key("They are printed on every invoice."),
	},
	setup.Services: {
		Title: ui.Key("Add your services"), URL: settingsURL + "/services",
		Detail: ui.Key("What customers book, and what one visit costs."),
	},
	setup.Products: {
		Title: ui.Key("Add passes and memberships"), URL: settingsURL + "/products",
		Detail: ui.Key("What customers buy, at the desk or in the portal."),
	},
	setup.Timetable: {
		Title: ui.Key("Fill the timetable"), URL: settingsURL + "/classes",
		Detail: ui.Key("Customers book its classes in the portal."),
	},
	setup.Terms: {
		Title: ui.Key("Publish your terms"), URL: settingsURL + "/waivers",
		Detail: ui.Key("Customers accept them when they sign up."),
	},
	setup.Customers: {
		Title: ui.Key("Bring your customers over"), URL: "/admin/imports/new",
		Detail: ui.Key("With their passes, memberships, balances and visits."),
	},
	setup.Staff: {
		Title: ui.Key("Invite your staff"), URL: settingsURL + "/staff",
		Detail: ui.Key("Each gets a login and a role of their own."),
	},
	setup.Stripe: {
		Title: ui.Key("Connect Stripe, if you take cards"), URL: settingsURL + "/billing",
		Detail: ui.Key("Cash, invoices and wallets work without it."),
	},
}
