package profile

import (
	"cmp"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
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

// SubmitFeedback mails a customer's feedback to the support address or, if there is none, to the first admin.
func SubmitFeedback(tx *postgres.Tx, customerID uuid.UUID, f Feedback) error {
	subject, subjectErr := text.Line("subject", MaxFeedbackSubject)(f.Subject)
	body, bodyErr := text.Block("message", MaxFeedbackMessage)(f.Message)
	version, versionErr := text.Line("app_version", 100)(f.AppVersion)
	info, infoErr := text.Line("device_info", 500)(f.DeviceInfo)
	c, customerErr := customer.Lock(tx, customerID)
	d, deviceErr := device.CurrentOrEmpty(tx)
	o, err := org.Current(tx)
	if err := fault.First(subjectErr, bodyErr, versionErr, infoErr, customerErr, deviceErr, err); err != nil {
		return err
	}
	if body == "" {
		return fault.Field("message", "message must not be empty")
	}
	to, err := recipient(tx, o)
	if err != nil {
		return err
	}
	id, err := message.Queue(tx, message.Draft{
		To:       message.Recipient{CustomerID: c.ID, Address: contact.Address{Medium: contact.Email, Value: to}, Language: o.Language},
		Template: "feedback", ReplyTo: c.Email, Lifetime: 14 * 24 * time.Hour,
		Values: message.Values{
			"subject": cmp.Or(subject, c.FullName()), "message": body, "customer": c.FullName(), "customer_id": c.ID.String(),
			"device":      cmp.Or(info, strings.TrimSpace(d.Name+" "+d.Platform+" "+d.OSVersion), "–"),
			"app_version": cmp.Or(version, d.AppVersion, "–"),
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
		admin, err := postgres.One[staff.Member](tx.Where("role = 'admin' AND active AND email <> ''").Order("id"), errNobody)
		if err == nil {
			address = admin.Email
		}
		return err
	})
	return address, err
}
