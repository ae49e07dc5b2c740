package checkout

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/progress"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/stripe"
)

// FetchWorkflow fetches the saved methods of the customers that an organisation had at Stripe before it came to Kith.
// Its row is the organisation.
var FetchWorkflow = outbox.Workflow[outbox.Ref]{Name: "FetchPaymentMethods", Queue: outbox.Outbound}

const (
	fetchesPerTurn = 100
	// fetchers keeps well under the 25 requests a second that Stripe allows a test account.
	fetchers = 4
)

var stripeCustomerID = regexp.MustCompile(`^cus_[A-Za-z0-9_]{1,250}$`)

// ParseStripeCustomer accepts a customer's ID at Stripe.
func ParseStripeCustomer(id string) (string, error) {
	if !stripeCustomerID.MatchString(id) {
		return "", fault.Field("stripe_customer", "stripe_customer must look like cus_NffrFeUfNV2Hib")
	}
	return id, nil
}

// StripeLink names a customer who exists at Stripe.
type StripeLink struct {
	StripeCustomer string `json:"stripe_customer" doc:"Such as cus_NffrFeUfNV2Hib"`
}

// LinkStripeCustomer says who a customer is at Stripe, and has their saved methods fetched. Asking again fetches again.
func LinkStripeCustomer(tx *postgres.Tx, customerID uuid.UUID, link StripeLink) error {
	id, err := ParseStripeCustomer(link.StripeCustomer)
	if err != nil {
		return err
	}
	if _, err := customer.Lock(tx, customerID); err != nil {
		return err
	}
	return tx.AsSystem(func() error {
		linked := tx.Exec(`
			INSERT INTO stripe_customers AS s (provider_id, customer_id, linked_at) VALUES (?, ?, ?)
			ON CONFLICT (org_id, provider_id) DO UPDATE SET linked_at = excluded.linked_at
			WHERE s.customer_id = excluded.customer_id`, id, customerID, tx.Now)
		if linked.Error != nil {
			return fmt.Errorf("store the Stripe customer: %w", linked.Error)
		}
		if linked.RowsAffected == 0 {
			return fault.New(fault.Conflict, "Another customer has this Stripe customer").On("stripe_customer")
		}
		change := audit.Change{Entity: "customer", Verb: "linked_to_stripe", ID: customerID, CustomerID: customerID}
		if err := audit.Record(tx, change); err != nil {
			return fmt.Errorf("audit the link: %w", err)
		}
		return StartFetching(tx)
	})
}

// StartFetching starts the workflow if there is something to fetch. It runs as the system.
func StartFetching(tx *postgres.Tx) error {
	waiting, err := unfetched(tx)
	if err != nil || len(waiting) == 0 {
		return err
	}
	// Every run has the same ID, which a start could use only once. A signal starts a run whenever there is none.
	return FetchWorkflow.SignalThat(tx, tx.Actor.OrgID, "customer_linked")
}

type linkedCustomer struct {
	ProviderID string
	CustomerID uuid.UUID
	Currency   string
}

// unfetched returns the next customers to ask Stripe about. There are none until the organisation has a key.
func unfetched(tx *postgres.Tx) ([]linkedCustomer, error) {
	return postgres.All[linkedCustomer](tx.Raw(`
		SELECT provider_id, customer_id, o.currency
		FROM stripe_customers s JOIN organisations o ON o.id = s.org_id JOIN billing_settings b ON b.org_id = s.org_id
		WHERE linked_at IS NOT NULL AND octet_length(stripe_secret_key) > 0 LIMIT ?`, fetchesPerTurn))
}

// FetchMethods fetches the saved methods of some linked customers, and returns how many customers that were. It runs as
// the system.
func (s *Service) FetchMethods(ctx context.Context) (int, error) {
	waiting, err := postgres.Get(ctx, s.DB, unfetched)
	if err != nil || len(waiting) == 0 {
		return 0, err
	}
	client, err := s.client(ctx)
	if err != nil {
		return 0, err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(fetchers)
	for _, linked := range waiting {
		group.Go(func() error {
			methods, err := client.SavedMethods(ctx, linked.ProviderID, linked.Currency, maxMethods)
			unknown := stripe.Refused(err) != nil
			if err != nil && !unknown {
				return fmt.Errorf("list the saved methods: %w", err)
			}
			progress.Add(ctx, 1)
			return s.DB.Tx(ctx, func(tx *postgres.Tx) error { return storeMethods(tx, linked, methods, unknown) })
		})
	}
	return len(waiting), group.Wait()
}

// storeMethods adds the methods that Kith does not have. It forgets a customer who is unknown to Stripe, under whose ID
// no method could ever be saved.
func storeMethods(tx *postgres.Tx, linked linkedCustomer, methods []stripe.SetUp, unknown bool) error {
	_, err := customer.Lock(tx, linked.CustomerID)
	hidden := errors.Is(err, customer.ErrNotFound)
	if err != nil && !hidden {
		return fmt.Errorf("lock the customer: %w", err)
	}
	const waiting = " WHERE provider_id = ? AND customer_id = ? AND linked_at IS NOT NULL"
	statement := "UPDATE stripe_customers SET linked_at = NULL"
	if unknown {
		statement = "DELETE FROM stripe_customers"
	}
	settled := tx.Exec(statement+waiting, linked.ProviderID, linked.CustomerID)
	if settled.Error != nil || settled.RowsAffected == 0 || hidden {
		return settled.Error
	}
	if unknown {
		return audit.Record(tx, audit.Change{
			Entity: "customer", Verb: "unknown_to_stripe", ID: linked.CustomerID, CustomerID: linked.CustomerID,
		})
	}
	saved, err := postgres.All[payment.SavedMethod](tx.Where("customer_id = ?", linked.CustomerID))
	if err != nil {
		return fmt.Errorf("read the saved methods: %w", err)
	}
	for i, method := range methods {
		if slices.ContainsFunc(saved, func(m payment.SavedMethod) bool { return m.ProviderID == method.MethodID }) {
			continue
		}
		// It ranks below any method that the customer has chosen in Kith.
		rank := time.Unix(int64(len(methods)-i), 0)
		err := payment.Methods.Create(tx, &payment.SavedMethod{
			ID: postgres.NewID(), CustomerID: linked.CustomerID, Status: payment.Usable, ChosenAt: &rank,
			ProviderID: method.MethodID, ProviderCustomer: linked.ProviderID,
			Type: method.Type, Brand: method.Brand, Last4: method.Last4, Expires: method.Expires,
		})
		if err != nil {
			return fmt.Errorf("store a method: %w", err)
		}
	}
	return nil
}
