package clientlist

import (
	"net/netip"
	"time"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/consent"
)

// Consent is what a row says about marketing, with its proof.
type Consent struct {
	Choices consent.Choices
	// GrantedAt and WithdrawnAt date the choices that are true and false. They are zero if the list does not say.
	GrantedAt, WithdrawnAt time.Time
	Source, Version        string
	IP                     netip.Addr
}

func (r *reading) readConsent() {
	answer := func(value string) (*bool, error) {
		yes, err := parseAnswer(value)
		return &yes, err
	}
	c := &r.record.Consent
	email, sms := read(r, Marketing, answer), read(r, SMSMarketing, answer)
	decided, left := r.moment(ConsentTime), r.moment(OptOutTime)
	switch {
	case !left.IsZero() && !left.Before(decided):
		email = new(false)
	case !decided.IsZero() && len(r.sources[Marketing])+len(r.sources[SMSMarketing]) == 0:
		email = new(true) // a list of subscribers, which only says since when
	case email == nil && sms == nil:
		return
	}
	c.GrantedAt, c.WithdrawnAt = decided, left
	if left.Before(decided) {
		c.WithdrawnAt = decided
	}

	// Marketing on a channel needs the marketing consent and the channel's.
	byEmail, bySMS := email != nil && *email, sms != nil && *sms
	c.Choices = consent.Choices{}
	if email != nil || bySMS {
		c.Choices[consent.Marketing] = byEmail || bySMS
	}
	if sms != nil {
		c.Choices[consent.SMS] = bySMS
	}
	if bySMS && !byEmail {
		c.Choices[consent.Email] = false
	}
	c.Source = read(r, ConsentSource, text.Line("consent_source", 500))
	c.Version = read(r, ConsentVersion, text.Line("consent_version", 50))
	c.IP = read(r, ConsentIP, parseIP)
}

func (r *reading) moment(target Target) (moment time.Time) {
	r.each(target, func(column Column, value string) (done bool, err error) {
		moment, err = parseDate(narrow(value), column.DateOrder, r.rules.Zone, r.rules.Now)
		if err != nil {
			return true, err
		}
		// The list may be in another zone, which can put a recent time up to a day ahead.
		if moment.After(r.rules.Now.Add(24 * time.Hour)) {
			return true, fault.New(fault.Invalid, "This time lies in the future")
		}
		return true, nil
	})
	return moment.UTC()
}
