package clientlist

import (
	"regexp"
	"strings"

	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/health"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/sales/checkout"
)

// Extras are what a list of customers says that is kept beside their record.
type Extras struct {
	Barcodes []string
	// MedicalAlert is never part of a preview, a report or the audit trail.
	MedicalAlert    string
	Injured         bool
	StripeCustomers []string
	Note            string
}

// IsZero reports whether there are none.
func (e *Extras) IsZero() bool {
	return len(e.Barcodes)+len(e.StripeCustomers) == 0 && e.MedicalAlert+e.Note == "" && !e.Injured
}

// inactiveTag marks those whom their last system had put aside.
const inactiveTag = "inactive"

// readBackground reads what a studio knows of a customer beyond how to reach them.
func (r *reading) readBackground(v *Values) {
	if since := r.moment(Since); since.Before(r.rules.Now) {
		v.Since = since
	}
	v.Outlets = readAll(r, Outlet, parseName)
	v.Timezone = read(r, Timezone, text.Timezone)
	v.Topics = read(r, Topics, parseTopics)
	r.each(Inactive, func(_ Column, value string) (bool, error) {
		inactive, err := parseAnswer(value)
		if err != nil || !inactive {
			return true, err
		}
		return true, r.addTags(v, inactiveTag)
	})
	r.record.Guardians = readAll(r, Guardian, r.parseMention)

	extras := &r.record.Extras
	extras.Barcodes = readAll(r, Barcode, parseID)
	extras.StripeCustomers = readAll(r, StripeCustomer, checkout.ParseStripeCustomer)
	extras.Note = read(r, NoteText, text.Block("note", note.MaxBody))
	extras.MedicalAlert = read(r, MedicalAlert, text.Block("medical_alert", health.MaxNotes))
	extras.Injured = extras.MedicalAlert != ""
	if none, _ := never(extras.MedicalAlert); none && !r.own {
		extras.MedicalAlert, extras.Injured = "", false
	}
	if yes, known := answers(extras.MedicalAlert); known && !r.own {
		extras.MedicalAlert, extras.Injured = "", yes
	}
	if flag := r.answer(InjuryFlag); flag != nil {
		extras.Injured = *flag
	}
}

var topicChoice = regexp.MustCompile(`^([a-z_]{1,50})=(yes|no)$`)

// parseTopics reads the notifications that a customer has chosen, as in "promotional_offers=no booking_reminders=yes".
func parseTopics(value string) (map[customer.Topic]bool, error) {
	const most = 50
	topics := map[customer.Topic]bool{}
	for choice := range strings.FieldsSeq(value) {
		found := topicChoice.FindStringSubmatch(choice)
		if found == nil || len(topics) == most {
			return nil, errNoAnswer
		}
		topics[customer.Topic(found[1])] = found[2] == "yes"
	}
	return topics, nil
}
