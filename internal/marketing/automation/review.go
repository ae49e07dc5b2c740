package automation

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/marketing/review"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	// ReviewPath is where review links lead; the token follows it.
	ReviewPath    = "/review/"
	reviewPurpose = "review link"
)

var errLinkUsed = fault.New(fault.Gone, "This link has been used or has expired")

func (s Service) reviewLink(tx *postgres.Tx, j *Journey, c *customer.Customer) string {
	token := tx.Keys.Issue(reviewPurpose, keyring.Ticket{OrgID: tx.Actor.OrgID, ID: j.ID})
	return s.BaseURL + ReviewPath + token + "?lang=" + string(c.Language)
}

// SubmitReview records the one review that a journey's link is good for, about its booking if it has one.
func (s Service) SubmitReview(ctx context.Context, token string, answers review.Changes) error {
	ticket, genuine := s.DB.Keys.Redeem(reviewPurpose, token)
	if !genuine {
		return errNoJourney
	}
	return s.DB.Tx(actor.AsSystem(ctx, ticket.OrgID), func(tx *postgres.Tx) error {
		j, c, err := lockJourney(tx, ticket.ID)
		if err != nil {
			return err
		}
		if j.Reviewed || j.EndedAt != nil && tx.Now.After(j.EndedAt.Add(goalWindow)) {
			return errLinkUsed
		}
		tx.Attribute(actor.Actor{Kind: actor.KindCustomer, ID: c.ID})
		bookingID, err := postgres.Value[*uuid.UUID](tx.Raw(`SELECT (
			SELECT id FROM bookings b
			WHERE id = ? AND customer_id = ? AND NOT EXISTS (SELECT FROM reviews WHERE booking_id = b.id))`,
			j.SubjectID, c.ID))
		if err != nil {
			return fmt.Errorf("find the booking: %w", err)
		}
		if _, err := review.Create(tx, c.ID, review.Subject{BookingID: bookingID}, answers); err != nil {
			return err
		}
		j.Reviewed = true
		return tx.Rewrite(j)
	})
}
