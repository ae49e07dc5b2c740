package clientlist

import (
	"net/netip"
	"time"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/consent"
)

// Consent is what a row says that its person has agreed to, with the proof.
type Consent struct {
	Choices consent.Choices
	// GrantedAt and WithdrawnAt date the choices that are true and false. They are zero if the list does not say.
	GrantedAt, WithdrawnAt time.Time
	// WaiverAt dates the waiver in their place.
	WaiverAt time.Time
	// HoldsMailBack means that the row says nothing about mail. Mail is refused only so that a yes to another channel
	// does not allow it too.
	HoldsMailBack   bool
	Source, Version string
	IP              netip.Addr
}

// Refusals returns the row's choices that say no in so many words.
func (c Consent) Refusals() Consent {
	refusals := consent.Choices{}
	for purpose, granted := range c.Choices {
		if !granted && (purpose != consent.Email || !c.HoldsMailBack) {
			refusals[purpose] = false
		}
	}
	c.Choices = refusals
	return c
}

// refusalWords mean no in whichever column they stand.
const refusalWords = "unsubscribed, unsubscribe, not subscribed, non-subscribed, never subscribed, opted out, " +
	"opt out, cleaned, bounced, hard bounce, complained, do not contact, do not email, abgemeldet, ausgetragen, " +
	"abbestellt, bereinigt, widerrufen, keine werbung, désinscrit, désinscrite, désabonné, désabonnée, nettoyé, " +
	"disiscritto, disiscritta, iscrizione annullata, ripulito"

var (
	refusals      = words(map[bool]string{true: refusalWords})
	subscriptions = words(map[bool]string{
		true:  "subscribed, opted in, abonniert, abonné, abonnée",
		false: "pending, unconfirmed, transactional, archived, unbestätigt, ausstehend, en attente, in attesa",
	})
	purposes = []consent.Purpose{
		consent.Terms, consent.Waiver, consent.Marketing, consent.MarketingConfirmed, consent.Newsletter,
		consent.DataProcessing, consent.Analytics, consent.Email, consent.SMS, consent.Push, consent.WhatsApp,
	}
)

// answer returns what a target's columns say, or nil. One no among them outweighs every yes.
func (r *reading) answer(target Target) (answer *bool) {
	r.each(target, func(_ Column, value string) (done bool, err error) {
		yes, err := parseAnswer(value)
		if err == nil {
			answer = &yes
		}
		return err == nil && !yes, err
	})
	return answer
}

func (r *reading) readConsent() {
	c := &r.record.Consent
	if r.Maps(Purpose) {
		purpose := required(r, Purpose, func(value string) (consent.Purpose, error) {
			return text.OneOf("purpose", purposes...)(consent.Purpose(value))
		})
		c.Choices, c.GrantedAt = consent.Choices{purpose: required(r, Granted, parseAnswer)}, r.moment(ConsentTime)
		c.WithdrawnAt, c.WaiverAt = c.GrantedAt, c.GrantedAt
	} else {
		r.readMarketing(c)
		r.readWaiver(c)
	}
	if len(c.Choices) > 0 {
		c.Source = read(r, ConsentSource, text.Line("consent_source", 500))
		c.Version = read(r, ConsentVersion, text.Line("consent_version", 50))
		c.IP = read(r, ConsentIP, parseIP)
	}
}

func (r *reading) readMarketing(c *Consent) {
	channels := map[consent.Purpose]*bool{
		consent.SMS: r.answer(SMSMarketing), consent.WhatsApp: r.answer(WhatsAppMarketing),
		consent.Push: r.answer(PushMarketing),
	}
	email, byOthers, choices := r.readMail(c), false, consent.Choices{}
	for purpose, answer := range channels {
		if answer != nil {
			choices[purpose], byOthers = *answer, byOthers || *answer
		}
	}
	// Marketing on a channel needs the marketing consent and the channel's.
	byEmail := email != nil && *email
	if email != nil || byOthers {
		choices[consent.Marketing] = byEmail || byOthers
	}
	if byOthers && !byEmail {
		choices[consent.Email], c.HoldsMailBack = false, email == nil
	}
	if len(choices) > 0 {
		c.Choices = choices
	}
}

// readMail returns whether the row allows marketing mail, or nil if it does not say. It sets the dates.
func (r *reading) readMail(c *Consent) *bool {
	email, decided, left := r.answer(Marketing), r.moment(ConsentTime), r.moment(OptOutTime)
	c.GrantedAt, c.WithdrawnAt = decided, left
	if left.Before(decided) {
		c.WithdrawnAt = decided
	}
	subscribed, stated := subscriptions(read(r, ConsentStatus, asItIs))
	undatedRefusal := r.saysNo() || left.IsZero() && r.filled(OptOutTime)
	switch {
	case undatedRefusal && (left.IsZero() || left.Before(decided)):
		c.WithdrawnAt = time.Time{} // the date is that of the yes which was taken back
		return new(false)
	case !left.IsZero() && !left.Before(decided):
		return new(false)
	case stated && !subscribed && (email == nil || *email):
		return nil
	case r.Maps(Marketing) && (email != nil || !stated):
		return email
	case stated, !decided.IsZero() && !r.Maps(SMSMarketing) && !r.Maps(WhatsAppMarketing) && !r.Maps(PushMarketing):
		return new(true) // a list of subscribers may only say since when
	}
	return nil
}

// saysNo reports whether a column of opt-outs is ticked, or any column that could be about consent has a refusal.
func (r *reading) saysNo() (no bool) {
	r.each(OptOut, func(_ Column, value string) (bool, error) {
		ticked, err := parseAnswer(value)
		refused, _ := refusals(value)
		subscribed, _ := subscriptions(value)
		no = refused || !subscribed && (ticked || err != nil) // such as a date or a reason
		return no, nil
	})
	for i, column := range r.Columns {
		cell := r.row.Cell(i)
		aboutConsent := column.Target == Ignore || column.Target == ConsentStatus || column.Target == Tags && !r.own
		if aboutConsent && len(cell) >= len("opt out") && len(cell) < 30 {
			refused, _ := refusals(cell)
			no = no || refused
		}
	}
	return no
}

func (r *reading) readWaiver(c *Consent) {
	c.WaiverAt = r.moment(WaiverDate)
	signed := !c.WaiverAt.IsZero()
	r.each(WaiverSigned, func(_ Column, value string) (done bool, err error) {
		if signed, err = parseAnswer(value); err == nil {
			return true, nil
		}
		c.WaiverAt, err = parseDate(narrow(value), DayFirst, r.rules.Zone, r.rules.Now)
		signed = err == nil
		return true, err
	})
	if !signed {
		return
	}
	if c.Choices == nil {
		c.Choices = consent.Choices{}
	}
	c.Choices[consent.Waiver] = true
}

// moment returns the time in a target's best column that has one, which must not lie ahead. Of opt-outs it returns the
// latest.
func (r *reading) moment(target Target) (moment time.Time) {
	r.each(target, func(column Column, value string) (bool, error) {
		at, err := parseDate(narrow(value), column.DateOrder, r.rules.Zone, r.rules.Now)
		if err != nil {
			return true, err
		}
		// The list may be in another zone, which can put a recent time up to a day ahead.
		if at.After(r.rules.Now.Add(24 * time.Hour)) {
			return true, fault.New(fault.Invalid, "This time lies in the future")
		}
		if at.Year() > 1900 && at.After(moment) {
			moment = at.UTC()
		}
		return target != OptOutTime, nil
	})
	return moment
}
