package checkout

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/stripe"
	"github.com/kith-crm/kith/internal/sales/wallet"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// dunningStep returns what is due for the open order that is being collected.
func dunningStep(tx *postgres.Tx, m *membership.Membership, o *order.Order, today date.Date) (membership.Step, error) {
	if m.Dunning.Notice != "" {
		return membership.StepNotify, nil
	}
	rest, err := uncovered(tx, o)
	if err != nil {
		return "", err
	}
	if rest < o.Due() {
		return membership.NoStep, nil // a payment is under way, and its outcome will signal
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return "", fmt.Errorf("read the billing settings: %w", err)
	}
	return m.DunningStep(today, settings.RetryDays, settings.SuspendAfterFailures), nil
}

// attempt tries to collect. It commits with the note that it has, so nobody is charged twice.
func (s *Service) attempt(tx *postgres.Tx, m *membership.Membership, o *order.Order, today date.Date) error {
	if m.Dunning.Advance(today) == membership.Retry {
		return s.collect(tx, m, o, membership.Automatic)
	}
	return s.collect(tx, m, o, m.Collection)
}

// collect makes one attempt. If there is nothing to collect from, the order stays open and the next step counts that
// as a failure.
func (s *Service) collect(tx *postgres.Tx, m *membership.Membership, o *order.Order, how membership.Collection) error {
	if err := tx.Rewrite(m); err != nil {
		return fmt.Errorf("save the attempt: %w", err)
	}
	if err := s.recordLostPayments(tx, o); err != nil {
		return fmt.Errorf("record what was paid before a restore: %w", err)
	}
	if o.Status != order.Open {
		return nil
	}
	tender, err := tenderFor(tx, o, how)
	if err != nil {
		return err
	}
	if tender.Method == "" {
		return nil
	}
	if _, err := s.takePayment(tx, o, tender); err != nil {
		return fmt.Errorf("take the payment: %w", err)
	}
	return nil
}

// tenderFor returns how an order can be collected without the customer, or no method.
func tenderFor(tx *postgres.Tx, o *order.Order, collection membership.Collection) (Tender, error) {
	if collection == membership.ByInvoice {
		return Tender{}, nil
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return Tender{}, fmt.Errorf("read the billing settings: %w", err)
	}
	if collection == membership.Automatic && settings.HasStripe() {
		methods, err := methodsFor(tx, *o.CustomerID, o.Due())
		if err != nil {
			return Tender{}, err
		}
		i := slices.IndexFunc(methods, func(m payment.SavedMethod) bool { return m.Status == payment.Usable })
		if i >= 0 && o.Due() < stripe.Minimum(o.Currency) {
			// Stripe would refuse it, and nobody should lose a membership over so little.
			return Tender{Method: payment.Wallet, overdraws: true}, nil
		}
		if i >= 0 {
			return Tender{Method: payment.Provider, PaymentMethodID: &methods[i].ID}, nil
		}
	}
	covered, err := wallet.Covers(tx, *o.CustomerID, o.Due())
	if err != nil {
		return Tender{}, fmt.Errorf("check the wallet: %w", err)
	}
	if !covered {
		return Tender{}, nil
	}
	return Tender{Method: payment.Wallet}, nil
}

// methodsFor returns a customer's saved methods that take an amount, the default first. Some may have been declined.
func methodsFor(tx *postgres.Tx, customerID uuid.UUID, amount int64) ([]payment.SavedMethod, error) {
	methods, err := postgres.All[payment.SavedMethod](
		tx.Where("customer_id = ? AND status <> 'pending'", customerID).Order("chosen_at DESC"))
	if err != nil {
		return nil, fmt.Errorf("list the saved methods: %w", err)
	}
	return slices.DeleteFunc(methods, func(m payment.SavedMethod) bool { return !stripe.Takes(m.Type, amount) }), nil
}

// recordFailure counts a failed attempt, and does what the organisation's dunning schedule says. A reminder is
// left to the next step. The last notice is queued with the end itself, after which no step follows.
func (s *Service) recordFailure(tx *postgres.Tx, m *membership.Membership, o *order.Order, today date.Date) error {
	settings, err := billing.Current(tx)
	if err != nil {
		return fmt.Errorf("read the billing settings: %w", err)
	}
	consequence := m.RecordFailure(today, settings.RetryDays, settings.SuspendAfterFailures)
	switch consequence {
	case membership.EndUnstarted:
		if err := s.remind(tx, m, o, "membership_unpaid"); err != nil {
			return err
		}
		return s.endMembership(tx, m, membership.Unpaid)
	case membership.GiveUp:
		return s.giveUp(tx, m, o, settings)
	}
	m.Dunning.Notice, m.Dunning.NoticeSince = consequence, today
	if err := membership.Save(tx, m, "payment_failed"); err != nil {
		return fmt.Errorf("save the failure: %w", err)
	}
	if consequence == membership.Remind {
		return nil
	}
	m.Status = membership.Suspended
	return membership.Save(tx, m, "suspended")
}

// sendNotice queues the message that the last failure has left to be sent.
func (s *Service) sendNotice(tx *postgres.Tx, m *membership.Membership, o *order.Order) error {
	template := "payment_overdue"
	if m.Dunning.Notice == membership.Suspend {
		template = "membership_suspended"
	}
	m.Dunning.Notice, m.Dunning.NoticeSince = "", ""
	if err := tx.Rewrite(m); err != nil {
		return fmt.Errorf("save the notice as sent: %w", err)
	}
	return s.remind(tx, m, o, template)
}

// giveUp ends a membership whose last retry has failed, and tells the member and the staff.
func (s *Service) giveUp(tx *postgres.Tx, m *membership.Membership, o *order.Order, settings *billing.Settings) error {
	change := audit.Change{
		Entity: "membership", Verb: "dunning_failed", ID: m.ID, CustomerID: *m.CustomerID, Details: &m.Dunning,
	}
	if err := audit.Record(tx, change); err != nil {
		return fmt.Errorf("audit the failed dunning: %w", err)
	}
	if err := s.remind(tx, m, o, "membership_unpaid"); err != nil {
		return err
	}
	if err := s.alertStaff(tx, m, o, settings.AlertEmail); err != nil {
		return fmt.Errorf("alert the staff: %w", err)
	}
	return s.endMembership(tx, m, membership.Unpaid)
}

// remind tells the payer what they owe, and when the next attempt is.
func (s *Service) remind(tx *postgres.Tx, m *membership.Membership, o *order.Order, template string) error {
	draft := s.reminder(tx, template, orderValues(o, o.Due(), m.Dunning.NextRetryOn))
	if err := notify(tx, postgres.IDOf(o.CustomerID), draft); err != nil {
		return fmt.Errorf("notify the payer: %w", err)
	}
	return nil
}

// alertStaff writes to alertEmail, or to every admin if that is empty. It links to the member and does not name them,
// because an erasure cannot delete mail from a colleague's inbox.
func (s *Service) alertStaff(tx *postgres.Tx, m *membership.Membership, o *order.Order, alertEmail string) error {
	organisation, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	addresses := []string{alertEmail}
	if alertEmail == "" {
		addresses, err = postgres.Values[string](tx.Raw(`
			SELECT email FROM staff WHERE role = 'admin' AND active AND email <> ''`))
		if err != nil {
			return fmt.Errorf("list the admins: %w", err)
		}
	}
	values := orderValues(o, o.Due(), m.Dunning.Since)
	values["membership"] = m.ID.String()
	values["link"] = fmt.Sprintf("%s/admin/customers/%s/memberships?o=%s", s.BaseURL, m.CustomerID, tx.Actor.OrgID)
	for _, address := range addresses {
		to := message.Recipient{
			Address: contact.Address{Medium: contact.Email, Value: address}, Language: organisation.Language,
		}
		if _, err := message.Queue(tx, message.Draft{To: to, Template: "dunning_alert", Values: values}); err != nil {
			return fmt.Errorf("queue a message: %w", err)
		}
	}
	return nil
}
