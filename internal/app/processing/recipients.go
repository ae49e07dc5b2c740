package processing

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/webhook"
)

// companies names each kind of message provider, with the countries in which the company has its seat.
var companies = map[string]string{
	"sendgrid": "Twilio SendGrid (US)", "twilio": "Twilio (US)", "brevo": "Brevo (FR)", "brevo_sms": "Brevo (FR)",
	"whatsapp": "WhatsApp, Meta (IE, US)", "fcm": "Firebase, Google (US)", "apns": "Apple (US)", "smtp": "SMTP",
}

var routes = []message.Route{message.ByEmail, message.BySMS, message.ByWhatsApp, message.ByFCM, message.ByAPNs}

// recipients lists who else gets personal data.
func (w *writer) recipients(tx *postgres.Tx) (Section, error) {
	senders, err := w.senders(tx)
	if err != nil {
		return Section{}, fmt.Errorf("read the message providers: %w", err)
	}
	receivers, err := webhookHosts(tx)
	if err != nil {
		return Section{}, fmt.Errorf("read the webhooks: %w", err)
	}
	var payments, geocoders, issuers []string
	if w.billing.HasStripe() {
		payments = []string{"Stripe (IE, US)"}
	}
	if address := w.Config.Geocoding.NominatimURL; address != "" {
		geocoders = append(geocoders, hostOf(address))
	}
	if w.Config.Geocoding.What3WordsKey != "" {
		geocoders = append(geocoders, "what3words (GB)")
	}
	for _, issuer := range w.Config.OIDC {
		issuers = append(issuers, hostOf(issuer.Issuer))
	}
	list := func(names []string) string {
		return strings.Join(slices.Compact(slices.Sorted(slices.Values(names))), "; ")
	}
	return Section{Title: w.T("Recipients"), Entries: []Entry{
		{w.T("Hosting"), w.T("Whoever runs %s, and its database and file storage", hostOf(w.Config.BaseURL))},
		{w.T("Messages"), list(senders)},
		{w.T("Payments"), list(payments)},
		{w.T("Looking up addresses"), list(geocoders)},
		{w.T("Logins"), list(issuers)},
		{w.T("Webhooks"), list(receivers)},
		{w.T("Transfers abroad"), w.T("A company's country is in brackets.") + " " +
			w.T("Your contract with it says where it processes data, and under which safeguards.")},
	}}, nil
}

// senders lists the organisation's own providers and the installation's, which also sends the one-time codes.
func (w *writer) senders(tx *postgres.Tx) (names []string, err error) {
	if tx.InSandbox() {
		return nil, nil
	}
	err = tx.AsSystem(func() error {
		for _, route := range routes {
			own, err := w.Providers.Own(tx, route)
			if err != nil {
				return err
			}
			for _, p := range []message.Provider{own, w.Providers.Shared(route)} {
				if p.Sender != nil {
					names = append(names, cmp.Or(companies[p.Kind], p.Kind))
				}
			}
		}
		return nil
	})
	return names, err
}

func webhookHosts(tx *postgres.Tx) (hosts []string, err error) {
	webhooks, err := postgres.All[webhook.Webhook](tx.Where("active"))
	if err != nil {
		return nil, err
	}
	for i := range webhooks {
		address, err := webhooks[i].Destination(tx)
		if err != nil {
			return nil, err
		}
		hosts = append(hosts, hostOf(address))
	}
	return hosts, nil
}

// hostOf leaves out the rest of an address, which may be a secret.
func hostOf(address string) string {
	parsed, err := url.Parse(address)
	if err != nil {
		return ""
	}
	return parsed.Hostname()
}
