package event

import (
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
)

// OfCustomers lists the events about a customer that automations and challenges can wait for.
// customer.imported is not among them: imported customers are not new to the business.
var OfCustomers = strings.Fields(`
	customer.created customer.updated customer.converted customer.consent_updated
	booking.created booking.moved booking.checked_in booking.completed booking.cancelled booking.no_show
	payment.completed payment.failed order.created order.paid pass.created pass.expired
	membership.created membership.activated membership.renewed membership.paused membership.resumed
	membership.payment_failed
	membership.suspended membership.recovered membership.dunning_failed membership.cancelled
	review.created enrolment.created check_in.created loyalty_entry.created badge_award.created challenge.completed`)

// Check refuses a list with anything that is not in OfCustomers.
func Check(field string, types ...string) error {
	for _, name := range types {
		if !slices.Contains(OfCustomers, name) || len(types) > len(OfCustomers) {
			return fault.Field(field, "%s must name events out of: %s", field, strings.Join(OfCustomers, ", "))
		}
	}
	return nil
}

// Action returns the action of the audit entries that go with a type of event. Those are indexed by customer,
// and follow a merge.
func Action(eventType string) string { return strings.ToUpper(strings.Replace(eventType, ".", "_", 1)) }
