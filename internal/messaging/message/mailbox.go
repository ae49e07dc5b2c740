package message

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

const (
	mailboxKind = "mailbox"
	// concealedCode stands in the mailbox for a code that would change a login which other organisations use.
	concealedCode = "[not shown: another organisation uses this login too]"
	// mailboxSize is how many messages the mailbox keeps, newest first.
	mailboxSize = 10_000
	// mailboxFiles is how many of those that have attachments keep them.
	mailboxFiles = 500
	// storedLetters is how many of a sandbox's stored letters are read, and letterLifetime how long they are kept.
	storedLetters  = 1_000
	letterLifetime = 7 * 24 * time.Hour
)

var errNoMailbox = fault.New(fault.NotFound, `Only a sandbox, or an organisation under "kith up", has a mailbox`)

// Mailbox stands in for people's inboxes under "kith up", on channels that have no provider. It
// lives in memory only.
type Mailbox struct {
	mu      sync.Mutex
	letters []Letter
}

// Letter is a message in the mailbox.
type Letter struct {
	orgID, id, customerID, guardianID uuid.UUID

	Channel Channel   `json:"channel"`
	To      string    `json:"to"`
	Subject string    `json:"subject"`
	Text    string    `json:"text"`
	HTML    string    `json:"html" doc:"Empty unless it is an email"`
	SentAt  time.Time `json:"sent_at"`
	Files   []File    `json:"attachments,omitempty"`
}

func letterOf(m Outgoing) Letter {
	return Letter{
		orgID: m.OrgID, id: m.ID, customerID: m.CustomerID, guardianID: m.GuardianID,
		Channel: m.Channel, To: m.To, Subject: m.Subject, Text: m.Text, HTML: m.HTML, SentAt: m.Now, Files: m.Files,
	}
}

func (l Letter) isTo(address string) bool {
	return address == "" || strings.EqualFold(contact.ForServers(l.To), contact.ForServers(address))
}

// Send implements Sender.
func (b *Mailbox) Send(_ context.Context, m Outgoing) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.letters = append(b.letters, letterOf(m))
	b.letters = b.letters[max(0, len(b.letters)-mailboxSize):]
	if len(m.Files) > 0 {
		b.dropOldFiles()
	}
	return nil
}

func (b *Mailbox) dropOldFiles() {
	kept := 0
	for i := range slices.Backward(b.letters) {
		if len(b.letters[i].Files) > 0 {
			kept++
		}
		if kept > mailboxFiles {
			b.letters[i].Files = nil
			return
		}
	}
}

// Letters returns an organisation's messages to one address, or to all if that is empty, newest first.
func (b *Mailbox) Letters(orgID uuid.UUID, to string) []Letter {
	b.mu.Lock()
	defer b.mu.Unlock()
	letters := []Letter{}
	for _, letter := range slices.Backward(b.letters) {
		if letter.orgID == orgID && letter.isTo(to) {
			letters = append(letters, letter)
		}
	}
	return letters
}

// Forget deletes an erased person's messages, but for one: those about any of their IDs, and those that went to one of
// their addresses before it had a record.
func (b *Mailbox) Forget(orgID uuid.UUID, customerIDs []uuid.UUID, addresses []string, keptID uuid.UUID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.letters = slices.DeleteFunc(b.letters, func(l Letter) bool {
		theirs := slices.Contains(customerIDs, l.customerID) || slices.Contains(customerIDs, l.guardianID) ||
			l.customerID == uuid.Nil && slices.Contains(addresses, l.To)
		return l.orgID == orgID && theirs && l.id != keptID
	})
}

// storedMailbox is a sandbox's mailbox where the worker does not share the API's memory.
type storedMailbox struct {
	db         *postgres.DB
	customerID *uuid.UUID
}

// Send implements Sender.
func (b storedMailbox) Send(ctx context.Context, m Outgoing) error {
	return b.db.Tx(ctx, func(tx *postgres.Tx) error {
		content, err := vault.Seal(tx, postgres.IDOf(b.customerID), letterOf(m))
		if err != nil {
			return err
		}
		return tx.Exec("INSERT INTO letters (id, customer_id, content, expires_at) VALUES (?, ?, ?, ?)",
			postgres.NewID(), b.customerID, postgres.Bytes(content), tx.RealNow.Add(letterLifetime)).Error
	})
}

// PurgeLetters deletes a sandbox's stored letters after a week of real time.
func PurgeLetters(tx *postgres.Tx) (int64, error) {
	result := tx.Exec("DELETE FROM letters WHERE expires_at <= ?", tx.RealNow)
	return result.RowsAffected, result.Error
}

// HasMailbox reports whether an organisation has one.
func (g *Gate) HasMailbox(orgID uuid.UUID) bool { return g.Mailbox != nil || clock.IsSandbox(orgID) }

// Letters returns what the organisation's mailbox holds for one address, or for all if that is empty, newest first.
func (g *Gate) Letters(tx *postgres.Tx, to string) ([]Letter, error) {
	if !g.HasMailbox(tx.Actor.OrgID) {
		return nil, errNoMailbox
	}
	letters := []Letter{}
	if g.Mailbox != nil {
		letters = g.Mailbox.Letters(tx.Actor.OrgID, to)
	}
	if !tx.InSandbox() {
		return letters, nil
	}
	stored, err := postgres.All[struct{ Content []byte }](
		tx.Raw("SELECT content FROM letters ORDER BY id DESC LIMIT ?", storedLetters))
	if err != nil {
		return nil, fmt.Errorf("read the stored letters: %w", err)
	}
	for _, row := range stored {
		letter, err := vault.Peek[Letter](tx, row.Content)
		if err != nil {
			return nil, fmt.Errorf("open a letter: %w", err)
		}
		if letter.To != "" && letter.isTo(to) {
			letters = append(letters, letter)
		}
	}
	slices.SortStableFunc(letters, func(a, b Letter) int { return b.SentAt.Compare(a.SentAt) })
	return letters, nil
}
