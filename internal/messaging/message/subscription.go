package message

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/ratelimit"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Where the links in messages lead; a token follows each.
const (
	UnsubscribePath = "/unsubscribe/"
	ConfirmPath     = "/confirm/"
)

const (
	unsubscribePurpose = "unsubscribe link"
	confirmPurpose     = "opt-in link"
	confirmLifetime    = 14 * 24 * time.Hour
)

var (
	errLink = fault.New(fault.NotFound, "This link is not valid, or has expired")
	// optInRate keeps someone who signs up with another's address from flooding it.
	optInRate = ratelimit.Rate{Count: 5, Window: 24 * time.Hour}
)

func (g *Gate) follow(ctx context.Context, purpose, token string, work func(*postgres.Tx, *Message) error) error {
	ticket, ok := g.DB.Keys.Redeem(purpose, token)
	if !ok {
		return errLink
	}
	return g.DB.Tx(actor.AsSystem(ctx, ticket.OrgID), func(tx *postgres.Tx) error {
		m, err := lock(tx, ticket.ID)
		if err != nil {
			return err
		}
		return work(tx, m)
	})
}

// Unsubscribe withdraws the marketing consent of the customer whose message held the token. The link
// never expires, and works again after a new consent.
func (g *Gate) Unsubscribe(ctx context.Context, token string) error {
	err := g.follow(ctx, unsubscribePurpose, token, func(tx *postgres.Tx, m *Message) error {
		state, err := consent.Current(tx, m.readerID())
		if err != nil {
			return fmt.Errorf("read the consents: %w", err)
		}
		first := earliest(&m.UnsubscribedAt, tx.Now)
		if !first && !state.Granted(consent.Marketing) {
			return nil
		}
		if err := m.withdraw(tx, consent.Marketing, "unsubscribe_link"); err != nil {
			return fmt.Errorf("withdraw the consent: %w", err)
		}
		return tx.Rewrite(m)
	})
	if errors.Is(err, errNotFound) {
		return nil // the customer is erased, and gets no more messages
	}
	return err
}

// AskToConfirm stages the message of a double opt-in under the ID of the ledger's entry that calls
// for it, so that a repeat stages nothing.
func (g *Gate) AskToConfirm(tx *postgres.Tx, entryID uuid.UUID) error {
	if _, err := lock(tx, entryID); !errors.Is(err, errNotFound) {
		return err
	}
	entry, err := postgres.One[consent.Consent](tx.Where("id = ?", entryID), errNotFound)
	if err != nil {
		return err
	}
	c, err := customer.Lock(tx, entry.CustomerID)
	if errors.Is(err, customer.ErrNotFound) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("lock the customer: %w", err)
	}
	err = optInRate.Of("opt-in requests", c.ID.String()).Take(tx)
	if fault.Has(err, fault.RateLimited) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("count the request: %w", err)
	}
	token := tx.Keys.Issue(confirmPurpose, keyring.Ticket{OrgID: tx.Actor.OrgID, ID: entryID})
	_, err = Stage(tx, Draft{
		id: entryID, To: To(c, c.Best()), Template: "confirm_marketing",
		Secrets: Values{linkName: g.BaseURL + ConfirmPath + token + "?lang=" + string(c.Language)},
	})
	return err
}

// Confirm completes a double opt-in, unless the consent has been withdrawn or the address changed since.
func (g *Gate) Confirm(ctx context.Context, token string) error {
	return g.follow(ctx, confirmPurpose, token, func(tx *postgres.Tx, m *Message) error {
		c, err := customer.Lock(tx, *m.CustomerID)
		if err != nil {
			return err
		}
		content, err := vault.Open[Content](tx, m.Content)
		if err != nil {
			return fmt.Errorf("open the content: %w", err)
		}
		state, err := consent.Current(tx, c.ID)
		if err != nil {
			return fmt.Errorf("read the consents: %w", err)
		}
		if state.AllowsMarketing() {
			return nil
		}
		expired := tx.Now.Sub(m.CreatedAt) > confirmLifetime
		moved := m.GuardianID == nil && content.To != m.Channel.addressOf(c)
		if expired || moved || !state.Granted(consent.Marketing) {
			return errLink
		}
		return consent.Record(tx, c.ID, "double_opt_in", consent.Choices{consent.MarketingConfirmed: true})
	})
}
