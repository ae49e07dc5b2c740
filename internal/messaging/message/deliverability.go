package message

import (
	"errors"
	"fmt"
	"time"

	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Deliverability is which of a customer's present addresses are flagged, and what to try instead.
type Deliverability struct {
	Flags []Suppression `json:"flags"`
	// Blocklisted is nil unless the mail provider keeps mail from the customer.
	Blocklisted *Blocklisting `json:"blocklisted,omitempty"`
	// Suggested is empty unless mail or texts do not arrive.
	Suggested []string `json:"suggested" doc:"Other ways to reach the customer: phone (a call), sms, email"`
}

// Blocklisting says that an email address is on a provider's own block list, which only the provider can change.
type Blocklisting struct {
	Provider   string    `json:"provider"`
	ReportedAt time.Time `json:"reported_at"`
}

// blocklistingOf returns what was last reported about a customer's email address, unless mail has arrived since.
// Security mail does not count, because some providers let it pass their lists.
func blocklistingOf(tx *postgres.Tx, c *customer.Customer) (listing *Blocklisting, err error) {
	m, err := postgres.One[Message](tx.Raw(`
		WITH mail AS (SELECT * FROM messages WHERE (customer_id = ? OR guardian_id = ?) AND channel = 'email')
		SELECT * FROM mail m WHERE blocklisted_at IS NOT NULL AND class <> 'internal' AND NOT EXISTS (
			SELECT FROM mail later WHERE later.sent_at > m.blocklisted_at AND later.class NOT IN ('security', 'internal')
				AND (later.delivered_at IS NOT NULL OR later.provider <> m.provider))
		ORDER BY blocklisted_at DESC LIMIT 1`, c.ID, c.ID), errNotFound)
	if errors.Is(err, errNotFound) {
		return listing, nil
	}
	if err != nil {
		return nil, err
	}
	content, err := vault.Peek[Content](tx, m.Content)
	if err != nil {
		return nil, err
	}
	if content.To == c.Email || m.readerID() != c.ID {
		listing = &Blocklisting{Provider: m.Provider, ReportedAt: *m.BlocklistedAt}
	}
	return listing, nil
}

// DeliverabilityOf judges a customer's present addresses.
func DeliverabilityOf(tx *postgres.Tx, c *customer.Customer) (Deliverability, error) {
	query := tx.Where("hash = ? OR hash = ?", suppressionHash(tx, c.Email), suppressionHash(tx, c.Phone))
	flags, err := postgres.All[Suppression](query.Order("id"))
	if err != nil {
		return Deliverability{}, fmt.Errorf("read the suppressions: %w", err)
	}
	d := Deliverability{Flags: flags, Suggested: []string{}}
	d.Blocklisted, err = blocklistingOf(tx, c)
	if err != nil {
		return Deliverability{}, fmt.Errorf("read the provider's reports: %w", err)
	}
	if len(flags) == 0 && d.Blocklisted == nil {
		return d, nil
	}
	flagged := map[Channel]bool{Email: d.Blocklisted != nil}
	for _, flag := range flags {
		flagged[flag.Channel] = true
	}
	consents, err := consent.Current(tx, c.ID)
	if err != nil {
		return Deliverability{}, fmt.Errorf("read the consents: %w", err)
	}
	if c.Phone != "" {
		d.Suggested = append(d.Suggested, "phone")
	}
	if c.Phone != "" && !flagged[SMS] && consents.Granted(consent.SMS) {
		d.Suggested = append(d.Suggested, string(SMS))
	}
	if c.Email != "" && !flagged[Email] {
		d.Suggested = append(d.Suggested, string(Email))
	}
	return d, nil
}
