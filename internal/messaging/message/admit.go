package message

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/people/consent"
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
}

// admit drops the message, or says why it must wait, or leases it, so that two attempts never
// overlap, and returns its parcels.
func (g *Gate) admit(tx *postgres.Tx, m *Message, lease time.Duration) ([]parcel, *Refusal, error) {
	if m.LeasedUntil != nil && m.LeasedUntil.After(tx.Now) {
		return nil, &Refusal{Reason: underWay}, nil
	}
	a, err := open(tx, m)
	if err != nil {
		return nil, nil, err
	}
	drop := func(reason Reason, err error) ([]parcel, *Refusal, error) {
		switch {
		case err != nil:
			return nil, nil, err
		case m.SentAt != nil: // a push that has reached another device
			return nil, nil, m.settle(tx, Sent, "")
		}
		return nil, nil, m.settle(tx, Dropped, reason)
	}
	if reason, err := a.objection(tx); reason != "" || err != nil {
		return drop(reason, err)
	}
	if m.Class == Marketing {
		zone := date.Zone(cmp.Or(a.customer.Timezone, a.org.Timezone))
		if wait := a.org.Messaging.QuietHours.End(tx.Now.In(zone)).Sub(tx.Now); wait > 0 {
			quiet := &Refusal{Reason: QuietHours, RetryAfter: wait}
			m.postpone(tx, quiet)
			return nil, quiet, tx.Rewrite(m)
		}
		if capped, err := a.capped(tx); capped || err != nil {
			return drop(FrequencyCap, err)
		}
	}
	parcels, reason, err := g.address(tx, a)
	if reason != "" || err != nil {
		return drop(reason, err)
	}
	if err := g.pack(tx, a, parcels); errors.Is(err, errNoTemplate) {
		return drop(NoTemplate, nil)
	} else if err != nil {
		return nil, nil, err
	}
	m.Attempts++
	m.NotBefore = tx.Now.Add(lease)
	m.LeasedUntil = new(m.NotBefore)
	return parcels, nil, tx.Rewrite(m)
}

func open(tx *postgres.Tx, m *Message) (*admission, error) {
	content, contentErr := vault.Open[Content](tx, m.Content)
	secrets, secretsErr := vault.Open[Values](tx, m.Secrets)
	o, err := org.Current(tx)
	a := &admission{Message: m, content: content, secrets: secrets, org: o}
	if err = fault.First(contentErr, secretsErr, err); err != nil || m.CustomerID == nil {
		return a, err
	}
	if a.customer, err = customer.Get(tx, *m.CustomerID); err == nil && content.FollowsRecord {
		a.content.To = m.Channel.addressOf(a.customer)
	}
	return a, err
}

// objection returns why the message may not leave, if there is a reason.
func (a *admission) objection(tx *postgres.Tx) (Reason, error) {
	switch {
	case !tx.Now.Before(a.ExpiresAt):
		return Expired, nil
	case a.customer != nil && a.customer.DeletedAt != nil && !builtIn[a.Template].Farewell:
		return Erased, nil
	case a.Channel != Push && a.content.To == "":
		return NoAddress, nil
	}
	if reason, err := a.unwanted(tx); reason != "" || err != nil {
		return reason, err
	}
	// Entering a code is how someone shows that their address works again.
	if a.Channel == Push || a.isCode() {
		return "", nil
	}
	if suppressed, err := IsSuppressed(tx, a.Channel, a.content.To, a.Class); suppressed || err != nil {
		return Suppressed, err
	}
	return "", nil
}

func (a *admission) isCode() bool { return a.secrets[codeName] != "" }

func (a *admission) unwanted(tx *postgres.Tx) (Reason, error) {
	switch {
	case a.Class == Security, a.Class == Internal:
		return "", nil
	case a.customer == nil:
		return NoConsent, nil
	case a.Topic != "" && !a.customer.Preferences.Wants(a.Topic), a.Class == Marketing && a.customer.Preferences.Refuses(customer.PromotionalOffers):
		return TopicOff, nil
	case a.Class == Transactional && a.Channel == Email:
		return "", nil
	}
	state, err := consent.Current(tx, a.customer.ID)
	if !state.Granted(consent.Purpose(a.Channel)) || a.Class == Marketing && !state.AllowsMarketing() {
		return NoConsent, err
	}
	if wanted, decided := state[consent.Newsletter]; a.Class == Marketing && a.BatchID != nil && decided && !wanted {
		return NoConsent, err
	}
	return "", err
}

// capped reports whether the customer has had as much marketing as the organisation allows. The lock
// and counting what is on its way keep two campaigns from both taking the last place.
func (a *admission) capped(tx *postgres.Tx) (bool, error) {
	limit := a.org.Messaging.FrequencyCap
	if limit == nil {
		return false, nil
	}
	if err := tx.Direct("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))", "frequency cap "+a.customer.ID.String()); err != nil {
		return false, err
	}
	return postgres.Value[bool](tx.Raw(`SELECT count(*) >= ? FROM messages
		WHERE customer_id = ? AND id <> ? AND class = ? AND (sent_at > ? OR leased_until IS NOT NULL)`,
		limit.Messages, a.customer.ID, a.ID, Marketing, tx.Now.AddDate(0, 0, -limit.Days)))
}

// address returns a parcel for each place that the message goes to, or why there is none.
func (g *Gate) address(tx *postgres.Tx, a *admission) ([]parcel, Reason, error) {
	if a.Channel != Push {
		provider, err := g.provider(tx, Route(a.Channel), a.isCode())
		if provider = g.orMailbox(provider); provider.Sender == nil {
			return nil, NoProvider, err
		}
		return []parcel{{provider: provider, out: Outgoing{To: a.content.To}}}, "", err
	}
	devices, devicesErr := device.Reachable(tx, postgres.IDOf(a.CustomerID))
	fcm, fcmErr := g.provider(tx, ByFCM, false)
	apns, apnsErr := g.provider(tx, ByAPNs, false)
	if err := fault.First(devicesErr, fcmErr, apnsErr); err != nil || len(devices) == 0 {
		return nil, NoAddress, err
	}
	var parcels []parcel
	for _, d := range devices {
		provider, token := fcm, d.FCMToken
		if d.APNsToken != "" && (apns.Sender != nil || token == "") {
			provider, token = apns, d.APNsToken
		}
		if provider = g.orMailbox(provider); provider.Sender != nil && !slices.Contains(a.SettledDevices, d.ID) {
			parcels = append(parcels, parcel{provider: provider, out: Outgoing{To: token}, deviceID: d.ID})
		}
	}
	if len(parcels) == 0 {
		return nil, NoProvider, nil
	}
	return parcels, "", nil
}

// provider prefers the organisation's own, except for a code: that opens an account which other
// organisations share, so it stays out of one organisation's mail logs where it can.
func (g *Gate) provider(tx *postgres.Tx, route Route, forCode bool) (Provider, error) {
	shared := g.Providers.Shared(route)
	if forCode && shared.Sender != nil {
		return shared, nil
	}
	if own, err := g.Providers.Own(tx, route); own.Sender != nil || err != nil {
		return own, err
	}
	return shared, nil
}

func (g *Gate) orMailbox(p Provider) Provider {
	if p.Sender == nil && g.Mailbox != nil {
		return Provider{Sender: g.Mailbox, Kind: "mailbox"}
	}
	return p
}

// pack renders the message into its parcels, and keeps a copy without the secrets for the record.
func (g *Gate) pack(tx *postgres.Tx, a *admission, parcels []parcel) error {
	t, err := a.content.template(tx, a.Template, a.Class)
	if err != nil {
		return err
	}
	ticket := keyring.Ticket{OrgID: a.org.ID, ID: a.ID}
	out := Outgoing{
		OrgID: a.org.ID, ID: a.ID, Channel: a.Channel, Marketing: a.Class == Marketing, From: a.org.Name,
		ReplyTo: cmp.Or(a.content.ReplyTo, a.org.Support.Email), Language: a.content.Language, Confidential: len(a.secrets) > 0,
		Now: tx.Now, ExpiresAt: a.ExpiresAt,
	}
	hidden := a.secrets.with(nil)
	if out.Marketing && a.Channel != Push {
		out.Unsubscribe = g.BaseURL + UnsubscribePath + tx.Keys.Issue(unsubscribePurpose, ticket) + "?lang=" + string(out.Language)
		hidden[unsubscribeName] = out.Unsubscribe
	}
	values := a.content.Values.with(Values{"org": a.org.Name})
	said := t.render(a.Channel, out.Language, a.org.Language, values.with(hidden))
	out.Subject, out.Text, out.Approved, out.Language = said.Subject, said.Text, said.Approved, said.Language
	for i, p := range parcels {
		out.To, out.CallbackURL, out.Reference = p.out.To, p.provider.CallbackURL, tx.Keys.Issue(referencePurpose+p.provider.Kind, ticket)
		parcels[i].out = out
	}

	a.Provider, a.ReplyHash = parcels[0].provider.Kind, nil
	if a.customer != nil && parcels[0].provider.Shared && (a.Channel == SMS || a.Channel == WhatsApp) {
		a.ReplyHash = replyHash(tx, a.content.To)
	}
	for name := range hidden {
		hidden[name] = "•••"
	}
	a.content.Said = new(t.render(a.Channel, a.content.Language, a.org.Language, values.with(hidden)).Wording)
	a.Content, err = vault.Seal(tx, postgres.IDOf(a.CustomerID), a.content)
	return err
}

func lock(tx *postgres.Tx, id uuid.UUID) (*Message, error) {
	return postgres.One[Message](tx.Locked().Where("id = ?", id), errNotFound)
}
