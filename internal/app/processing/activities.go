package processing

import (
	"slices"

	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/marketing/review"
	"github.com/kith-crm/kith/internal/marketing/scan"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/people/document"
	"github.com/kith-crm/kith/internal/people/facts"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/export"
	"github.com/kith-crm/kith/internal/privacy/retention"
	"github.com/kith-crm/kith/internal/sales/bank"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/invoice"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
	"github.com/kith-crm/kith/internal/selfservice/login"
	"github.com/kith-crm/kith/internal/tenant/account"
	"github.com/kith-crm/kith/internal/tenant/session"
)

// Key marks an English text that is translated later, so that a test finds it.
func Key(english string) string { return english }

// An activity is one purpose for which personal data is used. Its texts are English.
type activity struct {
	name, purpose, basis, people, data string
	// tables are those of the packages that serve it.
	tables datamap.Map
	// more returns what follows from the organisation's settings.
	more func(*writer) Entry
}

var (
	customers = Key("Customers, their dependents and guests")
	contract  = Key("Contract (GDPR Art. 6(1)(b))")
)

// activities has one for each purpose. The first also gets every table that no other names, so none can be left out.
var activities = []activity{{
	name:    Key("Customer care"),
	purpose: Key("To know customers, and to book and record their visits"),
	basis:   contract,
	people:  customers,
	data:    Key("Name, contact details, birth date, family, picture, notes, custom fields, bookings and visits"),
	more:    (*writer).customFields,
}, {
	name:    Key("Logins"),
	purpose: Key("To let people in, and to keep others out"),
	basis:   Key("Contract, and the legitimate interest in security (GDPR Art. 6(1)(b), (f))"),
	people:  Key("Customers and staff"),
	data:    Key("Email address, phone number, hash of the password, devices, IP address and browser"),
	tables:  datamap.Join(account.Data, session.Data, device.Data, login.Data, verification.Data),
}, {
	name:    Key("Health and documents"),
	purpose: Key("To look after customers safely, and to keep what they have signed"),
	basis:   Key("Explicit consent for health data (GDPR Art. 9(2)(a))"),
	people:  customers,
	data:    Key("Injuries, medical notes, certificates, waivers and other files"),
	tables:  datamap.Join(health.Data, document.Data),
	more:    (*writer).healthPeriod,
}, {
	name:    Key("Sales and accounting"),
	purpose: Key("To sell, to collect payments and to keep the books"),
	basis:   Key("Contract, and legal obligation (GDPR Art. 6(1)(b), (c))"),
	people:  customers,
	data:    Key("Orders, memberships, passes, balances, payments, saved payment methods and invoices"),
	tables: datamap.Join(billing.Data, wallet.Data, membership.Data, order.Data, pass.Data, giftcard.Data,
		invoice.Data, payment.Data, bank.Data),
	more: (*writer).archivePeriod,
}, {
	name:    Key("Messages"),
	purpose: Key("To tell customers about their bookings, payments and account"),
	basis:   contract,
	people:  customers,
	data:    Key("Addresses, the content of messages, and whether they arrived"),
	tables:  message.Data,
}, {
	name:    Key("Marketing and loyalty"),
	purpose: Key("To send news and offers, to reward visits and to ask for reviews"),
	basis:   Key("Consent, and the legitimate interest in keeping customers (GDPR Art. 6(1)(a), (f))"),
	people:  customers,
	data:    Key("Segments, points, reviews, and figures such as spending and the risk of leaving"),
	tables:  datamap.Join(facts.Data, segment.Data, automation.Data, bulk.Data, loyalty.Data, scan.Data, review.Data),
}, {
	name:    Key("Accountability"),
	purpose: Key("To prove consents and changes, and to answer privacy requests"),
	basis:   Key("Legal obligation (GDPR Art. 6(1)(c))"),
	people:  Key("Customers and staff"),
	data:    Key("Decisions with their proof, who changed what and when, exports and erasures"),
	tables:  datamap.Join(consent.Data, audit.Data, export.Data, erasure.Data, retention.Data),
}}

var measures = []string{
	Key("The database itself confines each request to its organisation, role and outlets."),
	Key("Notes, health data, documents, messages and proofs are encrypted under a key for each customer."),
	Key("An erasure destroys that key, checks every table, and ends with a signed receipt."),
	Key("Passwords are stored as hashes, and attempts to log in are limited."),
	Key("The audit trail, consents and ledgers cannot be changed."),
	Key("Logs, metrics and workflow histories hold no personal data."),
}

// tablesOf returns an activity's tables that hold customer data, out of all there are.
func tablesOf(all datamap.Map, n int) []datamap.Table {
	return slices.DeleteFunc(slices.Clone(all.Tables), func(t datamap.Table) bool {
		owner := slices.IndexFunc(activities, func(a activity) bool {
			return slices.ContainsFunc(a.tables.Tables, func(its datamap.Table) bool { return its.Name == t.Name })
		})
		return t.Impersonal != "" || max(owner, 0) != n
	})
}
