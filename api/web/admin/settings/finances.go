package settings

import (
	"context"
	"slices"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/accounting"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/stripe"
)

const connectionKey = "stripe connection"

// probeStripe runs ahead of the page, because no transaction should wait for Stripe.
func probeStripe(c *ui.Context) error {
	connection, err := c.App.Checkout.Connection(c.Context())
	c.Gin.Set(connectionKey, string(connection))
	return err
}

func stripeStatus(c *ui.Context) ui.Cell {
	connection, probed := c.Gin.Get(connectionKey)
	switch {
	case !probed:
		return ui.Cell{}
	case connection == string(stripe.KeyRefused):
		return ui.Cell{Text: c.T("Stripe refuses the secret key"), Tone: ui.Bad}
	case connection == string(stripe.Unreachable):
		return ui.Cell{Text: c.T("Stripe could not be reached"), Tone: ui.Warn}
	}
	return ui.Activity(c, connection == string(stripe.Accepted))
}

func showBilling(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, err
	}
	card := func(id, title string, fields ...form.Field) ui.Card {
		f := &ui.Form{ID: id, Record: settings, Fields: fields, Edits: true, Do: ui.Transact(c.App.Checkout.Configure)}
		return ui.Card{Title: c.T(title), Narrow: true, Blocks: []ui.Block{f}}
	}
	text := func(name, label string) form.Field { return form.Of(form.Text, name).As(label).Beside() }
	secret := func(name, label string) form.Field {
		field := form.Of(form.Secret, name).As(label).Completes("new-password").Beside()
		if settings.HasStripe() {
			field.Hint = keepSecret
		}
		return field
	}
	online := card("stripe", "Online payments with Stripe",
		form.Of(form.Text, "stripe_publishable_key").As("Publishable key"),
		secret("stripe_secret_key", "Secret key"),
		secret("stripe_webhook_secret", "Webhook secret"))
	online.Blocks = slices.Insert(online.Blocks, 0, ui.Block(ui.Facts{
		{Label: c.T("Status"), Cell: stripeStatus(c)},
		ui.Is(c.T("Webhook"), c.App.Config.BaseURL+checkout.WebhookPath+c.Org.ID.String()),
	}))
	if settings.HasStripe() {
		online.Actions = []ui.Action{{Form: disconnectForm(c)}}
	}
	return []ui.Block{
		card("invoices", "Invoices and receipts",
			text("creditor.name", "Name"),
			text("iban", "IBAN"),
			text("creditor.street", "Street"),
			text("creditor.number", "House number"),
			text("creditor.postal_code", "Postal code"),
			text("creditor.city", "City"),
			text("creditor.country", "Country code"),
			text("statement_iban", "IBAN on bank statements").Hinted("Only if the other one is a QR-IBAN."),
			number("payment_days", "Time to pay (days)").Must(),
			form.Of(form.Numbers, "reminder_days").As("Remind when overdue by (days)").Hinted(commas).Beside(),
			text("vat_number", "VAT number"),
			form.Of(form.Percent, "vat_rate").As("VAT (%)").Must().Beside()),
		card("rules", "Rules",
			number("cancellation_hours", "Free cancellation until (hours before)").Must(),
			form.Of(form.Money, "account_limit").As("Limit of debt").Must().Beside(),
			form.Of(form.Check, "pay_with_account").As("Customers may pay on account"),
			form.Of(form.Check, "pass_before_payment").As("A pass sold on invoice can be used at once"),
			form.Of(form.Numbers, "retry_days").As("Retry a failed payment after (days)").Hinted(commas).Beside(),
			number("suspend_after_failures", "Suspend after (failures)").Must(),
			form.Of(form.Email, "alert_email").As("Email for alerts")),
		archiveCard(c, settings),
		online,
	}, nil
}

func disconnectForm(c *ui.Context) *ui.Form {
	f := &ui.Form{ID: "disconnect", Submit: "Disconnect Stripe", Done: "Stripe is disconnected.", Danger: true}
	return ui.Previewed(f, func(tx *postgres.Tx, _ ui.None) (ui.Effects, error) {
		open, err := checkout.CountAtStripe(tx)
		if err != nil {
			return nil, err
		}
		return ui.Effects{
			c.T("Saved methods that are no longer charged: %d", open.Methods),
			c.T("Payments under way, which count as failed and need checking at Stripe: %d", open.Payments),
			c.T("Refunds under way, which go to the wallet unless Stripe has them: %d", open.Refunds),
		}, c.App.Checkout.DisconnectStripe(tx)
	})
}

func showAccounting(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, err
	}
	formats := []ui.Option{
		{Value: "csv", Label: "CSV"},
		{Value: "datev", Label: "DATEV"},
		{Value: "sage", Label: "Sage"},
		{
			Value: "customers",
			Label: ui.Join(c.T("Customers"), "CSV"),
		},
		{Value: "datev_customers", Label: ui.Join(c.T("Customers"), "DATEV")},
	}
	thisMonth := c.Today()[:8] + "01"
	download := &ui.Form{
		ID: "export", Submit: "Download",
		Record: map[string]date.Date{"from": thisMonth.AddMonths(-1), "to": thisMonth.AddDays(-1)},
		Fields: []form.Field{
			form.Of(form.Date, "from").Must().Beside(),
			form.Of(form.Date, "to").Must().Beside(),
			form.Of(form.Select, "format", formats...),
		},
		Do: ui.Call(func(ctx context.Context, r accounting.Request) error {
			file, err := postgres.Get(
				ctx,
				c.App.DB,
				func(tx *postgres.Tx) (accounting.File, error) { return accounting.Export(tx, r) },
			)
			if err != nil {
				return err
			}
			return c.Attach(file.Name, file.ContentType, file.Content)
		}),
	}
	accounts := &ui.Form{
		ID: "accounts", Edits: true, Record: settings.Books,
		Fields: []form.Field{
			number("cash", "Cash"),
			number("bank", "Bank"),
			number("provider", "Provider"),
			number("wallets", "Wallet"),
			number("gift_cards", "Gift card"),
			number("revenue", "Revenue"),
			number("other_income", "Charged to wallets"),
			number("breakage", "Breakage"),
			number("goodwill", "Goodwill"),
			number("bad_debts", "Bad debts"),
			number("opening", "Opening balance"),
			number("account_length", "Digits of an account"),
			number("fiscal_year_start", "First month of the financial year"),
			number("datev_consultant", "DATEV consultant"),
			number("datev_client", "DATEV client"),
		},
		Do: ui.Transact(func(tx *postgres.Tx, books billing.Books) error {
			books.Rates = settings.Books.Rates
			return billing.Update(tx, billing.Changes{Books: patch.To(books)})
		}),
	}
	return append(
		ui.Ask(download),
		ui.Card{Title: c.T("Ledger accounts"), Narrow: true, Blocks: []ui.Block{accounts}},
	), nil
}
