package provider

import (
	"encoding/json"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider/apns"
	"github.com/kith-crm/kith/internal/messaging/provider/brevo"
	"github.com/kith-crm/kith/internal/messaging/provider/fcm"
	"github.com/kith-crm/kith/internal/messaging/provider/sendgrid"
	"github.com/kith-crm/kith/internal/messaging/provider/smtp"
	"github.com/kith-crm/kith/internal/messaging/provider/twilio"
	"github.com/kith-crm/kith/internal/messaging/provider/whatsapp"
)

// Endpoints say where the providers are. Only the operator sets them, since an organisation could
// otherwise make Kith call any host.
type Endpoints struct {
	SendGrid sendgrid.Endpoints `envPrefix:"SENDGRID_"`
	Brevo    brevo.Endpoints    `envPrefix:"BREVO_"`
	Twilio   twilio.Endpoints   `envPrefix:"TWILIO_"`
	WhatsApp whatsapp.Endpoints `envPrefix:"WHATSAPP_"`
	FCM      fcm.Endpoints      `envPrefix:"FCM_"`
	APNs     apns.Endpoints     `envPrefix:"APNS_"`
}

// Config is the operator's settings: the endpoints, and the accounts for organisations that have none of their own.
type Config struct {
	At       Endpoints
	SMTP     smtp.Account      `envPrefix:"SMTP_"`
	SendGrid sendgrid.Account  `envPrefix:"SENDGRID_"`
	Brevo    brevo.MailAccount `envPrefix:"BREVO_"`
	BrevoSMS brevo.SMSAccount  `envPrefix:"BREVO_SMS_"`
	Twilio   twilio.Account    `envPrefix:"TWILIO_"`
	WhatsApp whatsapp.Account  `envPrefix:"WHATSAPP_"`
	FCM      fcm.Account       `envPrefix:"FCM_"`
	APNs     apns.Account      `envPrefix:"APNS_"`
}

// Settings are an account's fields by their JSON names.
type Settings map[string]string

type kind struct {
	route message.Route
	// secret lists the settings that are never shown again.
	secret []string
	// shared is the installation's account, with every field even if it is empty.
	shared  Settings
	connect func(Settings) (message.Sender, error)
}

func (c Config) kinds(dialer smtp.Dialer) map[string]kind {
	return map[string]kind{
		"smtp":      kindOf(message.ByEmail, smtp.New, dialer, c.SMTP, "url"),
		"sendgrid":  kindOf(message.ByEmail, sendgrid.New, c.At.SendGrid, c.SendGrid, "api_key"),
		"brevo":     kindOf(message.ByEmail, brevo.NewMailer, c.At.Brevo, c.Brevo, "api_key", "webhook_token"),
		"brevo_sms": kindOf(message.BySMS, brevo.NewTexter, c.At.Brevo, c.BrevoSMS, "api_key"),
		"twilio":    kindOf(message.BySMS, twilio.New, c.At.Twilio, c.Twilio, "auth_token"),
		"whatsapp": kindOf(message.ByWhatsApp, whatsapp.New, c.At.WhatsApp, c.WhatsApp,
			"access_token", "app_secret", "verify_token"),
		"fcm":  kindOf(message.ByFCM, fcm.New, c.At.FCM, c.FCM, "service_account"),
		"apns": kindOf(message.ByAPNs, apns.New, c.At.APNs, c.APNs, "key"),
	}
}

func kindOf[Where, Account any, S message.Sender](
	route message.Route,
	open func(Where, Account) (S, error),
	where Where,
	shared Account,
	secret ...string,
) kind {
	k := kind{route: route, secret: secret}
	_ = convert(shared, &k.shared) // an account has nothing but strings
	k.connect = func(settings Settings) (message.Sender, error) {
		var account Account
		if err := convert(settings, &account); err != nil {
			return nil, err
		}
		sender, err := open(where, account)
		if err != nil {
			return nil, err
		}
		return sender, nil
	}
	return k
}

func convert(from, to any) error {
	encoded, err := json.Marshal(from)
	if err != nil {
		return err
	}
	return json.Unmarshal(encoded, to)
}
