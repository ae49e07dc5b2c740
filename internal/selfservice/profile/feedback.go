package profile

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/device"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

// The limits of a feedback, in characters.
const (
	MaxFeedbackSubject = 150
	MaxFeedbackMessage = 10_000
)

var errNobody = fault.New(fault.Blocked, "This organisation has no address for feedback yet")

// Feedback is what a customer writes in the app.
type Feedback struct {
	Subject    string `json:"subject,omitempty"`
	Message    string `json:"message"`
	AppVersion string `json:"app_version,omitempty" doc:"That of the session's device by default"`
	DeviceInfo string `json:"device_info,omitempty" doc:"That of the session's device by default"`
}

func (f Feedback) parse() (Feedback, error) {
	var parsed Feedback
	err := fault.First(
		patch.Parse(patch.To(f.Subject), &parsed.Subject, text.Line("subject", MaxFeedbackSubject)),
		patch.Parse(patch.To(f.Message), &parsed.Message, text.Block("message", MaxFeedbackMessage)),
		patch.Parse(patch.To(f.AppVersion), &parsed.AppVersion, text.Line("app_version", 100)),
		patch.Parse(patch.To(f.DeviceInfo), &parsed.DeviceInfo, text.Line("device_info", 500)),
	)
	if err != nil {
		return Feedback{}, err
	}
	if parsed.Message == "" {
		return Feedback{}, fault.Field("message", "message must not be empty")
	}
	return parsed, nil
}

// SubmitFeedback mails a customer's feedback to the support address or, if there is none, to the first admin.
func SubmitFeedback(tx *postgres.Tx, customerID uuid.UUID, f Feedback) error {
	f, err := f.parse()
	if err != nil {
		return err
	}
	c, err := customer.Lock(tx, customerID)
	if err != nil {
		return err
	}
	d, err := device.CurrentOrEmpty(tx)
	if err != nil {
		return fmt.Errorf("read the session's device: %w", err)
	}
	o, err := org.Current(tx)
	if err != nil {
		return fmt.Errorf("read the organisation: %w", err)
	}
	to, err := recipient(tx, o)
	if err != nil {
		return err
	}
	address := contact.Address{Medium: contact.Email, Value: to}
	id, err := message.Queue(tx, message.Draft{
		To:       message.Recipient{CustomerID: c.ID, Address: address, Language: o.Language},
		Template: "feedback", ReplyTo: c.Email, Lifetime: 14 * 24 * time.Hour,
		Values: message.Values{
			"subject":     cmp.Or(f.Subject, c.FullName()),
			"message":     f.Message,
			"customer":    c.FullName(),
			"customer_id": c.ID.String(),
			"device":      cmp.Or(f.DeviceInfo, strings.TrimSpace(d.Name+" "+d.Platform+" "+d.OSVersion), "–"),
			"app_version": cmp.Or(f.AppVersion, d.AppVersion, "–"),
		},
	})
	if err != nil {
		return err
	}
	return audit.Record(tx, audit.Change{Entity: "feedback", Verb: "submitted", ID: id, CustomerID: c.ID})
}

func recipient(tx *postgres.Tx, o *org.Organisation) (address string, err error) {
	if o.Support.Email != "" {
		return o.Support.Email, nil
	}
	err = tx.AsSystem(func() error {
		admins := tx.Where("role = 'admin' AND active AND email <> ''").Order("id")
		admin, err := postgres.One[staff.Member](admins, errNobody)
		if err != nil {
			return err
		}
		address = admin.Email
		return nil
	})
	return address, err
}
