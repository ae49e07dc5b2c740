package message

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// An admission is a message at the gate, with what it is judged by.
type admission struct {
	*Message
	content  Content
	secrets  Values
	org      *org.Organisation
	customer *customer.Customer // nil for someone who has no record
	guardian *customer.Customer // nil unless it goes to them
}

// admit does one of three things with a message: drops it, says why it must wait, or returns its calls to
// providers. In the last case it leases the message, so that two attempts never overlap.
func (g *Gate) admit(tx *postgres.Tx, m *Message, lease time.Duration) ([]parcel, *Refusal, error) {
	if m.LeasedUntil != nil && m.LeasedUntil.After(tx.RealNow) {
		return nil, &Refusal{Reason: underWay}, nil
	}
	a, err := open(tx, m)
	if err != nil {
		return nil, nil, err
	}
	decided, err := a.decide(tx.Now, storedHistory{tx})
	if err != nil {
		return nil, nil, err
	}
	if decided.wait > 0 {
		waiting := &Refusal{Reason: decided.reason, RetryAfter: decided.wait}
		m.postpone(tx, waiting)
		return nil, waiting, tx.Rewrite(m)
	}
	if decided.reason != "" {
		return nil, nil, m.giveUp(tx, decided.reason)
	}

	parcels, reason, err := g.address(tx, a)
	if err != nil {
		return nil, nil, fmt.Errorf("find the provider: %w", err)
	}
	if reason != "" {
		return nil, nil, m.giveUp(tx, reason)
	}
	err = g.pack(tx, a, parcels)
	if errors.Is(err, errNoTemplate) {
		return nil, nil, m.giveUp(tx, NoTemplate)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("render the message: %w", err)
	}
	m.Attempts++
	m.NotBefore = tx.Now.Add(lease)
	m.LeasedUntil = new(tx.RealNow.Add(lease))
	return parcels, nil, tx.Rewrite(m)
}

// giveUp drops the message. A push that has already reached another device counts as sent.
func (m *Message) giveUp(tx *postgres.Tx, reason Reason) error {
	if m.SentAt != nil {
		return m.settle(tx, Sent, "")
	}
	return m.settle(tx, Dropped, reason)
}

func open(tx *postgres.Tx, m *Message) (*admission, error) {
	content, err := vault.Open[Content](tx, m.Content)
	if err != nil {
		return nil, fmt.Errorf("open the content: %w", err)
	}
	secrets, err := vault.Open[Values](tx, m.Secrets)
	if err != nil {
		return nil, fmt.Errorf("open the secrets: %w", err)
	}
	o, err := org.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	a := &admission{Message: m, content: content, secrets: secrets, org: o}
	if m.CustomerID == nil {
		return a, nil
	}
	a.customer, err = customer.Get(tx, *m.CustomerID)
	if err != nil {
		return nil, fmt.Errorf("read the customer: %w", err)
	}
	if err := a.findReader(tx); err != nil {
		return nil, fmt.Errorf("find the guardian: %w", err)
	}
	return a, nil
}

// address returns a parcel for each place that the message goes to, or why there is none.
func (g *Gate) address(tx *postgres.Tx, a *admission) ([]parcel, Reason, error) {
	if a.Channel == Push {
		return g.addressDevices(tx, a)
	}
	provider, err := g.provider(tx, Route(a.Channel), a.isCode())
	if err != nil {
		return nil, "", err
	}
	provider = g.orMailbox(tx, a, provider)
	if provider.Sender == nil {
		return nil, NoProvider, nil
	}
	return []parcel{{provider: provider, out: Outgoing{To: contact.ForServers(a.content.To)}}}, "", nil
}

// addressDevices is address for a push. It leaves out the devices that an earlier attempt has settled.
func (g *Gate) addressDevices(tx *postgres.Tx, a *admission) ([]parcel, Reason, error) {
	devices, err := device.Reachable(tx, a.readerID())
	if err != nil {
		return nil, "", fmt.Errorf("read the devices: %w", err)
	}
	if len(devices) == 0 {
		return nil, NoAddress, nil
	}
	fcm, err := g.provider(tx, ByFCM, false)
	if err != nil {
		return nil, "", err
	}
	apns, err := g.provider(tx, ByAPNs, false)
	if err != nil {
		return nil, "", err
	}
	var parcels []parcel
	for _, d := range devices {
		provider, token := fcm, d.FCMToken
		if d.APNsToken != "" && (apns.Sender != nil || token == "") {
			provider, token = apns, d.APNsToken
		}
		provider = g.orMailbox(tx, a, provider)
		if provider.Sender != nil && !slices.Contains(a.SettledDevices, d.ID) {
			parcels = append(parcels, parcel{provider: provider, out: Outgoing{To: token}, deviceID: d.ID})
		}
	}
	if len(parcels) == 0 {
		return nil, NoProvider, nil
	}
	return parcels, "", nil
}

// provider prefers the organisation's own, except for a code: that opens an account which other
// organisations share, so it stays out of one organisation's mail logs where it can. A sandbox has none.
func (g *Gate) provider(tx *postgres.Tx, route Route, forCode bool) (Provider, error) {
	if tx.InSandbox() {
		return Provider{}, nil
	}
	shared := g.Providers.Shared(route)
	if forCode && shared.Sender != nil {
		return shared, nil
	}
	own, err := g.Providers.Own(tx, route)
	if err != nil {
		return Provider{}, err
	}
	if own.Sender != nil {
		return own, nil
	}
	return shared, nil
}

// HidesCodes reports whether a code reaches a medium through the installation's provider, whose logs the
// organisation cannot read.
func (g *Gate) HidesCodes(medium contact.Medium) bool {
	channel := Email
	if medium == contact.Phone {
		channel = SMS
	}
	return g.Providers.Shared(Route(channel)).Sender != nil
}

// CanEmail reports whether the organisation's email has anywhere to go.
func (g *Gate) CanEmail(tx *postgres.Tx) (bool, error) {
	var p Provider
	err := tx.AsSystem(func() (err error) {
		p, err = g.provider(tx, Route(Email), false)
		return err
	})
	return p.Sender != nil || g.HasMailbox(tx.Actor.OrgID), err
}

func (g *Gate) orMailbox(tx *postgres.Tx, a *admission, p Provider) Provider {
	switch {
	case p.Sender != nil:
		return p
	case g.Mailbox != nil:
		return Provider{Sender: g.Mailbox, Kind: mailboxKind}
	case tx.InSandbox():
		return Provider{Sender: storedMailbox{db: g.DB, customerID: a.CustomerID}, Kind: mailboxKind}
	}
	return p
}

// pack renders the message into its parcels, and keeps a copy without the secrets for the record.
func (g *Gate) pack(tx *postgres.Tx, a *admission, parcels []parcel) error {
	t, err := a.content.template(tx, a.Template, a.Class)
	if err != nil {
		return err
	}
	provider := parcels[0].provider
	r := renderer{
		Template: t, org: a.org, baseURL: g.BaseURL, channel: a.Channel, wanted: a.content.Language,
		sample: a.content.Trial, unlinked: len(a.secrets) > 0 && provider.tracksEveryLink(),
	}
	if a.guardian != nil {
		r.wanted, r.dependent = a.guardian.Language, a.customer.FullName()
	}
	ticket, hidden := keyring.Ticket{OrgID: a.org.ID, ID: a.ID}, a.secrets.with(nil)
	if a.Class == Marketing && a.Channel != Push {
		token := tx.Keys.Issue(unsubscribePurpose, ticket)
		hidden[unsubscribeName] = g.BaseURL + UnsubscribePath + token + "?lang=" + string(r.wanted)
	}
	if a.content.Concealed && provider.Kind == mailboxKind {
		hidden[codeName] = concealedCode
	}
	values := a.content.Values.with(Values{"org": a.org.Name})
	said, err := r.render(values.with(hidden))
	if err != nil {
		return err
	}
	unsubscribe := hidden[unsubscribeName]
	for name := range hidden {
		hidden[name] = "•••"
	}
	a.content.Said = new(r.text(values.with(hidden)))
	if a.content.Trial {
		said.markAsTrial()
		a.content.Said.markAsTrial()
	}

	out := a.outgoing(said, tx.Now)
	for i, p := range parcels {
		out.To, out.CallbackURL, out.Unsubscribe = p.out.To, p.provider.CallbackURL, unsubscribe
		out.Reference = tx.Keys.Issue(referencePurpose+p.provider.Kind, ticket)
		parcels[i].out = out
	}
	if a.Channel == Email {
		parcels[0].attachments = a.content.Attachments
	}
	a.Provider, a.ReplyHash = provider.Kind, nil
	if a.customer != nil && provider.Shared && (a.Channel == SMS || a.Channel == WhatsApp) {
		a.ReplyHash = replyHash(tx, a.content.To)
	}
	a.Content, err = vault.Seal(tx, postgres.IDOf(a.CustomerID), a.content)
	return err
}

// outgoing returns what all parcels of the message have in common.
func (a *admission) outgoing(said Rendered, now time.Time) Outgoing {
	return Outgoing{
		OrgID:        a.org.ID,
		ID:           a.ID,
		CustomerID:   postgres.IDOf(a.CustomerID),
		GuardianID:   postgres.IDOf(a.GuardianID),
		Channel:      a.Channel,
		Marketing:    a.Class == Marketing,
		Need:         a.need(),
		From:         a.org.Name,
		ReplyTo:      cmp.Or(a.content.ReplyTo, a.org.Support.Email),
		Subject:      said.Subject,
		Text:         said.Text,
		HTML:         said.HTML,
		Approved:     said.Approved,
		Language:     said.Language,
		Confidential: len(a.secrets) > 0,
		Now:          now,
		ExpiresAt:    a.ExpiresAt,
	}
}

func (a *admission) need() Need {
	switch {
	case a.Class == Security && a.isCode():
		return NeedsCode
	case a.Class == Security:
		return NeedsAlert
	case a.Class == Transactional && a.Topic == "" && !a.content.FollowsRecord && !a.content.Trial:
		return NeedsNotice
	}
	return ""
}

func lock(tx *postgres.Tx, id uuid.UUID) (*Message, error) {
	return postgres.One[Message](tx.Locked().Where("id = ?", id), errNotFound)
}
