package org

import (
	"net/url"
	"time"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
)

// Support is where customers find help. Replies to mail and feedback from the app go to its Email.
type Support struct {
	Email   string `json:"email,omitempty"`
	Phone   string `json:"phone,omitempty"`
	HelpURL string `json:"help_url,omitempty"`
}

func (o *Organisation) parseSupport(s Support) (Support, error) {
	email, err := contact.ParseEmail(s.Email)
	if err != nil {
		return s, fault.Field("support", "support.%s", fault.From(err).Message)
	}
	phone, err := contact.ParsePhone(s.Phone, o.Region)
	if err != nil {
		return s, fault.Field("support", "support.%s", fault.From(err).Message)
	}
	if s.HelpURL != "" && !isWebURL(s.HelpURL) {
		return s, fault.Field("support", "support.help_url must be a web address of at most 2000 characters")
	}
	return Support{Email: email, Phone: phone, HelpURL: s.HelpURL}, nil
}

func isWebURL(address string) bool {
	link, err := url.Parse(address)
	if err != nil || len(address) > 2000 {
		return false
	}
	return link.Host != "" && (link.Scheme == "https" || link.Scheme == "http")
}

// Messaging is an organisation's rules for marketing. Other messages are not subject to them.
type Messaging struct {
	QuietHours   *QuietHours   `json:"quiet_hours,omitempty"`
	FrequencyCap *FrequencyCap `json:"frequency_cap,omitempty"`
	DoubleOptIn  bool          `json:"double_opt_in,omitempty" doc:"A new marketing consent counts once it is confirmed through a link"`
}

// QuietHours are a time of day, on the customer's clock, during which marketing waits.
type QuietHours struct {
	From  string `json:"from" example:"21:00"`
	Until string `json:"until" example:"08:00"`
}

// FrequencyCap is the most marketing that one customer gets, on all channels together.
type FrequencyCap struct {
	Messages int `json:"messages"`
	Days     int `json:"days"`
}

const timeOfDay = "15:04"

func parseMessaging(m Messaging) (Messaging, error) {
	if q := m.QuietHours; q != nil {
		from, fromErr := time.Parse(timeOfDay, q.From)
		until, untilErr := time.Parse(timeOfDay, q.Until)
		if fromErr != nil || untilErr != nil || from.Equal(until) {
			return m, fault.Field("messaging",
				"messaging.quiet_hours needs two different times, such as 21:00 and 08:00")
		}
		m.QuietHours = &QuietHours{From: from.Format(timeOfDay), Until: until.Format(timeOfDay)}
	}
	if c := m.FrequencyCap; c != nil && (c.Messages < 1 || c.Messages > 1000 || c.Days < 1 || c.Days > 366) {
		return m, fault.Field("messaging", "messaging.frequency_cap needs 1 to 1000 messages in 1 to 366 days")
	}
	return m, nil
}

// End returns when the quiet hours that a local time falls into are over, or that time if it is in none.
func (q *QuietHours) End(local time.Time) time.Time {
	if q == nil {
		return local
	}
	now := local.Format(timeOfDay)
	begun, over := now >= q.From, now >= q.Until
	quiet := begun && !over
	if q.From > q.Until { // overnight
		quiet = begun || !over
	}
	if !quiet {
		return local
	}
	until, _ := time.Parse(timeOfDay, q.Until)
	year, month, day := local.Date()
	if over {
		day++
	}
	return time.Date(year, month, day, until.Hour(), until.Minute(), 0, 0, local.Location())
}
