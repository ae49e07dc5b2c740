package webhook

import (
	"maps"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const maxEvents = 100

// DefaultEvents cover what another system needs to mirror customers: consents, merges and erasures
// are among the customer's events.
var DefaultEvents = postgres.Array[string]{"customer.*", "membership.*", "payment.*", "segment.*"}

// verbs lists, by subject, the events that can be asked for by name. The rarer ones come with SUBJECT.*.
var verbs = map[string][]string{
	"customer": strings.Fields(`created imported updated converted preferences_updated email_verified phone_verified
		consent_updated merged erasure_requested restored account_deleted`),
	"membership": strings.Fields(`created started activated renewed paused resumed plan_changed payment_failed
		suspended recovered dunning_failed cancelled`),
	"payment": strings.Fields("created completed failed cancelled"),
	"segment": strings.Fields("created updated deleted entered exited"),
	"booking": strings.Fields("created moved checked_in completed cancelled no_show"),
	"order":   strings.Fields("created paid"),
	"pass":    strings.Fields("created expired"),

	"class":         strings.Fields("created updated cancelled deleted"),
	"waiting_entry": strings.Fields("created booked withdrawn expired"),

	"invoice":            {"created"},
	"refund":             {"created"},
	"review":             {"created"},
	"wallet_transaction": {"created"},
	"loyalty_entry":      {"created"},
}

// parseEvents refuses a name that no event has. Otherwise a typing mistake would give a webhook that is never called.
func parseEvents(events []string) (postgres.Array[string], error) {
	if len(events) == 0 || len(events) > maxEvents {
		return nil, fault.Field("events",
			"events must list 1 to %d types such as customer.merged or customer.*", maxEvents)
	}
	for _, event := range events {
		subject, verb, _ := strings.Cut(event, ".")
		switch {
		case event == "*":
		case verbs[subject] == nil:
			return nil, fault.Field("events",
				"There are no events %.60q. The subjects are: %s. Consents and erasures are events of the customer.",
				event, strings.Join(slices.Sorted(maps.Keys(verbs)), ", "))
		case verb != "*" && !slices.Contains(verbs[subject], verb):
			return nil, fault.Field("events", "There is no event %.60q. Use %s.* or one of: %s",
				event, subject, strings.Join(verbs[subject], ", "))
		}
	}
	return events, nil
}
