// Package customer serves the customer API under /api/v1/customers: what a logged-in customer may
// see and change of their own.
package customer

import (
	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/app"
)

const prefix = "/api/v1/customers"

type handlers struct{ *app.App }

// Register adds the routes.
func Register(router *rest.Router) {
	dialect := rest.Dialect{
		Name:        "customer",
		Description: "A customer's own profile, preferences and consents",
		ErrorBody:   rest.ProblemBody,
	}
	// The rest of the prefix belongs to the admin API.
	for _, name := range []string{
		"profile", "preferences", "consent", "account", "appointments", "payments", "terms",
		"wallet", "passes", "gift-cards", "memberships", "products", "orders", "receipts", "payment-methods",
		"waiting-list",
	} {
		dialect.Prefixes = append(dialect.Prefixes, prefix+"/"+name)
	}
	s, h := router.Surface(dialect), handlers{router.App}
	h.profileRoutes(s)
	preferenceRoutes(s)
	consentRoutes(s)
	h.termsRoutes(s)
	h.appointmentRoutes(s)
	h.bookingRoutes(s)
	waitingRoutes(s)
	h.paymentRoutes(s)
	h.paymentMethodRoutes(s)
	h.orderRoutes(s)
	h.membershipRoutes(s)
	walletRoutes(s)
	h.accountRoutes(s)
}
