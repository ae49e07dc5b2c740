package checkout

import (
	"errors"
	"fmt"

	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/payment"
	"github.com/kith-crm/kith/internal/sales/wallet"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// feeFor returns what a booking costs if it ends in a status: a late cancellation or a no-show. Only members pay a fee,
// since everyone else loses a credit or the price.
func feeFor(tx *postgres.Tx, b *booking.Booking, status booking.Status) (int64, error) {
	if b.MembershipID == nil {
		return 0, nil
	}
	settings, err := booking.CurrentSettings(tx)
	if err != nil {
		return 0, err
	}
	if status == booking.NoShow {
		return settings.NoShowFee, nil
	}
	return settings.LateCancellationFee, nil
}

// AtStake reports whether cancelling a booking late would cost anything.
func AtStake(tx *postgres.Tx, b *booking.Booking) (bool, error) {
	if b.MembershipID == nil {
		return returnable(b), nil
	}
	fee, err := feeFor(tx, b, booking.Cancelled)
	if err != nil || fee > 0 {
		return true, err
	}
	return UsesUpClass(tx, b)
}

// UsesUpClass reports whether a booking is on a membership that has only so many classes in a period.
func UsesUpClass(tx *postgres.Tx, b *booking.Booking) (limited bool, err error) {
	if b.MembershipID == nil {
		return false, nil
	}
	err = tx.AsSystem(func() error { // a guest does not see their host's membership
		m, err := membership.Get(tx, *b.MembershipID)
		if err != nil {
			return fmt.Errorf("read the membership: %w", err)
		}
		limited = m.Credits > 0
		return nil
	})
	return limited, err
}

// chargeFee bills whoever pays for the membership of a booking that was just cancelled late or missed. The wallet pays
// if it can, and otherwise they get an invoice: a card is never charged for what one tap on a roster has caused.
func (s *Service) chargeFee(tx *postgres.Tx, b *booking.Booking) error {
	fee, err := feeFor(tx, b, b.Status)
	if err != nil || fee == 0 {
		return err
	}
	m, err := membership.Get(tx, *b.MembershipID)
	if err != nil {
		return fmt.Errorf("read the membership: %w", err)
	}
	payer, err := customer.Lock(tx, m.Payer())
	if errors.Is(err, customer.ErrNotFound) {
		return nil // they have been erased since
	}
	if err != nil {
		return fmt.Errorf("lock the payer: %w", err)
	}
	o, err := feeOrder(tx, b, fee, payer.Language)
	if err != nil {
		return err
	}
	covered, err := wallet.Covers(tx, payer.ID, fee)
	if err != nil {
		return fmt.Errorf("check the wallet: %w", err)
	}
	if err := order.Create(tx, payer.ID, o); err != nil {
		return fmt.Errorf("create the order: %w", err)
	}
	b.FeeOrderID = &o.ID
	if err := booking.Save(tx, b, "fee_charged"); err != nil {
		return fmt.Errorf("save the booking: %w", err)
	}
	if !covered {
		return s.bill(tx, o)
	}
	_, err = s.takePayment(tx, o, Tender{Method: payment.Wallet})
	return err
}

func feeOrder(tx *postgres.Tx, b *booking.Booking, fee int64, language text.Language) (*order.Order, error) {
	organisation, err := org.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	settings, err := billing.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the billing settings: %w", err)
	}
	item := i18n.Pages.Text(language, "Fee for a late cancellation")
	if b.Status == booking.NoShow {
		item = i18n.Pages.Text(language, "Fee for a no-show")
	}
	day := organisation.Day(b.StartsAt)
	return &order.Order{
		OutletID: b.OutletID, Item: item, PeriodFrom: day, PeriodTo: day, Total: fee, VATRate: settings.VATRate,
	}, nil
}

// waiveFee refunds or cancels a booking's fee, if it has one.
func (s *Service) waiveFee(tx *postgres.Tx, b *booking.Booking, back RefundRequest) error {
	if b.FeeOrderID == nil {
		return nil
	}
	feeID := *b.FeeOrderID
	b.FeeOrderID = nil
	if err := booking.Save(tx, b, "fee_waived"); err != nil {
		return fmt.Errorf("save the booking: %w", err)
	}
	o, err := order.Lock(tx, feeID)
	if errors.Is(err, customer.ErrErased) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("lock the fee: %w", err)
	}
	if o.Status == order.Open { // refused while a payment is under way, since nothing would give that back later
		return s.cancelOrder(tx, o, back)
	}
	return s.undoOrder(tx, o, back)
}
