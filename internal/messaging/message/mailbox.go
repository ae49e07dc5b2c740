package message

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/clock"
)

// mailboxSize is how many messages the mailbox keeps, newest first.
const mailboxSize = 10_000

// Mailbox stands in for people's inboxes under "kith up", on channels that have no provider. It
// lives in memory only.
type Mailbox struct {
	Clock *clock.Clock

	mu      sync.Mutex
	letters []Letter
}

// Letter is a message in the mailbox.
type Letter struct {
	orgID   uuid.UUID
	Channel Channel   `json:"channel"`
	To      string    `json:"to"`
	Subject string    `json:"subject"`
	Text    string    `json:"text"`
	SentAt  time.Time `json:"sent_at"`
}

// Send implements Sender.
func (b *Mailbox) Send(_ context.Context, m Outgoing) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.letters = append(b.letters, Letter{
		orgID: m.OrgID, Channel: m.Channel, To: m.To, Subject: m.Subject, Text: m.Text, SentAt: b.Clock.Now(),
	})
	b.letters = b.letters[max(0, len(b.letters)-mailboxSize):]
	return nil
}

// Letters returns an organisation's messages to one address, or to all if that is empty, newest first.
func (b *Mailbox) Letters(orgID uuid.UUID, to string) []Letter {
	b.mu.Lock()
	defer b.mu.Unlock()
	letters := []Letter{}
	for _, letter := range slices.Backward(b.letters) {
		if letter.orgID == orgID && (to == "" || strings.EqualFold(letter.To, to)) {
			letters = append(letters, letter)
		}
	}
	return letters
}
