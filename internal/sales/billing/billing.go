// Package billing holds how an organisation charges: its account limit, dunning schedule, VAT, bank
// details, ledger accounts and Stripe keys.
package billing

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/qrbill"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("billing_settings", "the business's own settings"),
	datamap.Impersonal("counters", "the last number of each series"),
	datamap.Impersonal("skipped_numbers", "numbers that a restore has left out"),
	codeData,
}}

const (
	// maxRetries is what card networks allow for one debt.
	maxRetries    = 8
	secretPurpose = "stripe secret"
)

// Settings are one organisation's. Their ID is the organisation's.
type Settings struct {
	ID                   uuid.UUID      `json:"-"`
	PayWithAccount       bool           `json:"pay_with_account" doc:"Lets wallets go below zero"`
	AccountLimit         int64          `json:"account_limit" doc:"How far, in minor units"`
	CancellationHours    int            `json:"cancellation_hours" doc:"Customers who cancel later than this before the start get nothing back"`
	RetryDays            []int          `json:"retry_days" gorm:"serializer:json" doc:"Days after the first failure of a renewal; the last ends the membership"`
	SuspendAfterFailures int            `json:"suspend_after_failures"`
	AlertEmail           string         `json:"alert_email" doc:"Told when dunning fails; every admin if empty"`
	VATRate              money.Rate     `json:"vat_rate" doc:"In hundredths of a per cent. Prices include it."`
	VATNumber            string         `json:"vat_number"`
	PaymentDays          int            `json:"payment_days" doc:"Days until an invoice is due"`
	ReminderDays         []int          `json:"reminder_days" gorm:"serializer:json" doc:"Days after an invoice is due on which a reminder is sent"`
	PassBeforePayment    bool           `json:"pass_before_payment" doc:"A pass that is sold on invoice is handed over at once"`
	IBAN                 string         `json:"iban"`
	StatementIBAN        string         `json:"statement_iban" doc:"The account that bank statements name, if iban is its QR-IBAN"`
	Creditor             qrbill.Address `json:"creditor" gorm:"serializer:json"`
	Books                Books          `json:"books" gorm:"serializer:json"`
	ArchiveInvoices      bool           `json:"archive_invoices" doc:"Keeps an erased customer's invoices with their recipient, for admins"`
	ArchiveYears         int            `json:"archive_years" doc:"For how long, from the end of the financial year"`
	StripePublishableKey string         `json:"stripe_publishable_key"`
	StripeSecretKey      []byte         `json:"-"`
	StripeWebhookSecret  []byte         `json:"-"`
	CreatedAt            time.Time      `json:"-"`
	UpdatedAt            time.Time      `json:"-"`
}

// TableName implements GORM's Tabler.
func (Settings) TableName() string { return "billing_settings" }

var rows = audit.Rows[Settings]{
	Entity: "billing_settings", Missing: errors.New("the billing settings were never changed"),
	IDs: func(s *Settings) (uuid.UUID, uuid.UUID) { return s.ID, uuid.Nil },
}

func defaults(tx *postgres.Tx) *Settings {
	return &Settings{
		ID:                   tx.Actor.OrgID,
		RetryDays:            []int{3, 7, 14},
		SuspendAfterFailures: 3,
		PaymentDays:          30,
		ArchiveYears:         10,
		ReminderDays:         []int{10, 25},
		Books:                defaultBooks,
	}
}

type currentKey struct{}

// Current returns the settings of the transaction's organisation, whoever acts.
func Current(tx *postgres.Tx) (*Settings, error) {
	return postgres.Memo(tx, currentKey{}, func() (s *Settings, err error) {
		err = tx.AsSystem(func() error {
			s, err = rows.Get(tx, tx.Actor.OrgID)
			return err
		})
		if errors.Is(err, rows.Missing) {
			return defaults(tx), nil
		}
		if err != nil {
			return nil, err
		}
		s.Books.BadDebts = cmp.Or(s.Books.BadDebts, defaultBooks.BadDebts) // the first release stored none
		return s, nil
	})
}

// Floor returns the lowest balance that a wallet may be taken to.
func (s *Settings) Floor() int64 {
	if s.PayWithAccount {
		return -s.AccountLimit
	}
	return 0
}

// ArchiveUntil returns the last day on which the archive keeps an invoice: so many years after its financial year.
func (s *Settings) ArchiveUntil(issuedOn date.Date) date.Date {
	begins := issuedOn[:len("2006")] + date.Date(fmt.Sprintf("-%02d-01", s.Books.FiscalYearStart))
	if begins > issuedOn {
		begins = begins.AddMonths(-12)
	}
	return begins.AddMonths(12 * (1 + s.ArchiveYears)).AddDays(-1)
}

// HasStripe reports whether the organisation can charge through Stripe.
func (s *Settings) HasStripe() bool { return len(s.StripeSecretKey) > 0 }

// ErrNoStripe means that a Stripe key is missing.
var ErrNoStripe = fault.New(fault.Blocked, "Stripe is not set up: add its keys to the billing settings")

// Reveal returns StripeSecretKey or StripeWebhookSecret as it was given.
func Reveal(tx *postgres.Tx, wrapped []byte) (string, error) {
	if len(wrapped) == 0 {
		return "", ErrNoStripe
	}
	secret, err := tx.Keys.Unwrap(secretPurpose, wrapped)
	return string(secret), err
}

// Changes is a partial update of the Settings.
type Changes struct {
	PayWithAccount       patch.Field[bool]           `json:"pay_with_account,omitempty"`
	AccountLimit         patch.Field[int64]          `json:"account_limit,omitempty"`
	CancellationHours    patch.Field[int]            `json:"cancellation_hours,omitempty"`
	RetryDays            patch.Field[[]int]          `json:"retry_days,omitempty"`
	SuspendAfterFailures patch.Field[int]            `json:"suspend_after_failures,omitempty"`
	AlertEmail           patch.Field[string]         `json:"alert_email,omitempty"`
	VATRate              patch.Field[money.Rate]     `json:"vat_rate,omitempty"`
	VATNumber            patch.Field[string]         `json:"vat_number,omitempty"`
	PaymentDays          patch.Field[int]            `json:"payment_days,omitempty"`
	ReminderDays         patch.Field[[]int]          `json:"reminder_days,omitempty"`
	PassBeforePayment    patch.Field[bool]           `json:"pass_before_payment,omitempty"`
	StatementIBAN        patch.Field[string]         `json:"statement_iban,omitempty"`
	IBAN                 patch.Field[string]         `json:"iban,omitempty"`
	Creditor             patch.Field[qrbill.Address] `json:"creditor,omitempty"`
	Books                patch.Field[Books]          `json:"books,omitempty" doc:"What is left out takes its default"`
	ArchiveInvoices      patch.Field[bool]           `json:"archive_invoices,omitempty"`
	ArchiveYears         patch.Field[int]            `json:"archive_years,omitempty"`
	StripePublishableKey patch.Field[string]         `json:"stripe_publishable_key,omitempty"`
	StripeSecretKey      patch.Field[string]         `json:"stripe_secret_key,omitempty" doc:"Never shown again"`
	StripeWebhookSecret  patch.Field[string]         `json:"stripe_webhook_secret,omitempty" doc:"Never shown again"`
}

// Store gives an organisation that has only the defaults its row, for what SQL has to know of them.
func Store(tx *postgres.Tx) error {
	return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(defaults(tx)).Error
}

// Update changes the settings. Requests go through checkout.Service.Configure, which settles what depends on them.
func Update(tx *postgres.Tx, c Changes) error {
	if err := Store(tx); err != nil {
		return err
	}
	defer tx.Forget(currentKey{})
	verb := "updated"
	if c.StripeSecretKey.Set || c.StripeWebhookSecret.Set {
		verb = "keys_changed" // the snapshot leaves them out
	}
	_, err := rows.Modify(tx, tx.Actor.OrgID, verb, func(s *Settings) error { return c.apply(tx, s) })
	return err
}

func (c Changes) apply(tx *postgres.Tx, s *Settings) error {
	secret := func(field string, prefixes ...string) func(string) ([]byte, error) {
		return func(value string) ([]byte, error) {
			key, err := stripeKey(field, prefixes...)(value)
			if err != nil || key == "" {
				return nil, err
			}
			return tx.Keys.Wrap(secretPurpose, []byte(key)), nil
		}
	}
	c.PayWithAccount.Apply(&s.PayWithAccount)
	c.ArchiveInvoices.Apply(&s.ArchiveInvoices)
	c.PassBeforePayment.Apply(&s.PassBeforePayment)
	sandbox := tx.InSandbox()
	err := fault.First(
		checkTestMode(sandbox, "stripe_publishable_key", c.StripePublishableKey.Value),
		checkTestMode(sandbox, "stripe_secret_key", c.StripeSecretKey.Value),
		patch.Parse(c.AccountLimit, &s.AccountLimit, money.Between[int64]("account_limit", 0, money.Max)),
		patch.Parse(c.CancellationHours, &s.CancellationHours, money.Between("cancellation_hours", 0, 30*24)),
		patch.Parse(c.RetryDays, &s.RetryDays, parseDays("retry_days")),
		patch.Parse(c.ReminderDays, &s.ReminderDays, parseDays("reminder_days")),
		patch.Parse(c.StatementIBAN, &s.StatementIBAN, parseStatementIBAN),
		patch.Parse(c.SuspendAfterFailures, &s.SuspendAfterFailures,
			money.Between("suspend_after_failures", 1, maxRetries+1)),
		patch.Parse(c.AlertEmail, &s.AlertEmail, contact.ParseEmail),
		patch.Parse(c.VATRate, &s.VATRate, money.Between("vat_rate", 0, money.MaxRate)),
		patch.Parse(c.VATNumber, &s.VATNumber, text.Line("vat_number", 40)),
		patch.Parse(c.PaymentDays, &s.PaymentDays, money.Between("payment_days", 0, 365)),
		patch.Parse(c.ArchiveYears, &s.ArchiveYears, money.Between("archive_years", 1, 30)),
		patch.Parse(c.IBAN, &s.IBAN, qrbill.ParseIBAN),
		patch.Parse(c.Creditor, &s.Creditor, parseCreditor),
		patch.Parse(c.Books, &s.Books, parseBooks),
		patch.Parse(c.StripePublishableKey, &s.StripePublishableKey, stripeKey("stripe_publishable_key", "pk_")),
		patch.Parse(c.StripeSecretKey, &s.StripeSecretKey, secret("stripe_secret_key", "sk_", "rk_")),
		patch.Parse(c.StripeWebhookSecret, &s.StripeWebhookSecret, secret("stripe_webhook_secret", "whsec_")),
	)
	if err != nil {
		return err
	}
	if s.IBAN != "" && !s.Creditor.Complete() {
		return fault.Field("creditor", "creditor is required with an iban, since a QR-bill names both")
	}
	return nil
}

// IsTestKey reports whether one of Stripe's keys moves no real money.
func IsTestKey(key string) bool {
	_, mode, _ := strings.Cut(key, "_")
	return strings.HasPrefix(mode, "test_")
}

// checkTestMode keeps a sandbox from charging real cards for months that have not passed.
func checkTestMode(sandbox bool, field, key string) error {
	if !sandbox || strings.TrimSpace(key) == "" || IsTestKey(key) {
		return nil
	}
	return fault.Field(field, "A sandbox takes only Stripe's test keys")
}

// stripeKey checks a key's prefix, which keeps a secret one out of the field that customers are shown.
func stripeKey(field string, prefixes ...string) func(string) (string, error) {
	return func(value string) (string, error) {
		key, err := text.Line(field, 500)(value)
		if err != nil {
			return "", err
		}
		hasPrefix := func(prefix string) bool { return strings.HasPrefix(key, prefix) }
		if key != "" && !slices.ContainsFunc(prefixes, hasPrefix) {
			return "", fault.Field(field, "%s must start with %s", field, strings.Join(prefixes, " or "))
		}
		return key, nil
	}
}

func parseDays(field string) func([]int) ([]int, error) {
	return func(days []int) ([]int, error) {
		previous := 0
		for _, day := range days {
			if day <= previous || day > 365 || len(days) > maxRetries {
				return nil, fault.Field(field, "%s must be up to %d rising numbers from 1 to 365", field, maxRetries)
			}
			previous = day
		}
		return append([]int{}, days...), nil
	}
}

func parseStatementIBAN(given string) (string, error) {
	iban, err := qrbill.ParseIBAN(given)
	if err != nil {
		return "", fault.From(err).On("statement_iban")
	}
	return iban, nil
}

func parseCreditor(a qrbill.Address) (qrbill.Address, error) {
	a.Country = strings.ToUpper(a.Country)
	if a != (qrbill.Address{}) && (!a.Complete() || a != a.Fitted()) {
		return a, fault.Field("creditor",
			"creditor needs a name, postal_code, city and two-letter country, in Latin letters: "+
				"up to 70 for name and street, 16 for number and postal_code, and 35 for city")
	}
	return a, nil
}
