package message

import (
	"maps"

	"github.com/kith-crm/kith/internal/base/i18n"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
)

// builtIn lists Kith's own templates, named as drafts name them. The catalogue has NAME.subject and NAME.text of each,
// and button.BUTTON for the button that its {link} becomes in a mail.
var builtIn = withWording(map[string]Template{
	"birthday":              {Class: Marketing},
	"booking_cancelled":     {Class: Transactional, Topic: customer.AppointmentUpdates},
	"booking_changed":       {Class: Transactional, Topic: customer.AppointmentUpdates, button: "bookings"},
	"booking_confirmed":     {Class: Transactional, Topic: customer.AppointmentUpdates, button: "bookings"},
	"booking_released":      {Class: Transactional, Topic: customer.AppointmentUpdates},
	"booking_reminder":      {Class: Transactional, Topic: customer.BookingReminders, button: "bookings"},
	"class_called_off":      {Class: Transactional, Topic: customer.AppointmentUpdates},
	"confirm_marketing":     {Class: Security, button: "confirm"},
	"contact_changed":       {Class: Security},
	"credit_note":           {Class: Transactional, button: "credit_note"},
	"device_logged_out":     {Class: Security},
	"dormant_warning":       {Class: Transactional, button: "log_in"},
	"dunning_alert":         {Class: Security, button: "membership"},
	"erasure_immediate":     {Class: Security, ReachesErased: true},
	"erasure_scheduled":     {Class: Security, ReachesErased: true, button: "restore"},
	"feedback":              {Class: Internal},
	"gift_card":             {Class: Transactional},
	"import_welcome":        {Class: Transactional, button: "sign_up"},
	"invitation":            {Class: Security, button: "password"},
	"invoice":               {Class: Transactional, button: "invoice"},
	"invoice_reminder":      {Class: Transactional, button: "invoice"},
	"logged_out_everywhere": {Class: Security},
	"membership_suspended":  {Class: Transactional, button: "pay"},
	"membership_unpaid":     {Class: Transactional},
	"password_changed":      {Class: Security},
	"password_help":         {Class: Security},
	"password_reset":        {Class: Security},
	"pass_runs_out":         {Class: Marketing},
	"payment_confirmation":  {Class: Transactional, button: "confirm"},
	"payment_overdue":       {Class: Transactional, button: "pay"},
	"price_change":          {Class: Transactional, button: "membership"},
	"receipt":               {Class: Transactional, button: "receipt"},
	"review_prompt":         {Class: Marketing},
	"scan_accepted":         {Class: Transactional, Topic: customer.ScanResults},
	"scan_refused":          {Class: Transactional, Topic: customer.ScanResults},
	"session_ended":         {Class: Security},
	"staff_alert":           {Class: Internal},
	"staff_invitation":      {Class: Security, button: "password"},
	"staff_password_reset":  {Class: Security, button: "password"},
	"verification_code":     {Class: Security},
	"waiting_list_place":    {Class: Transactional, Topic: customer.AppointmentUpdates, button: "bookings"},
	"welcome":               {Class: Marketing},
	"welcome_next":          {Class: Marketing},
	"welcome_tips":          {Class: Marketing},
	"win_back":              {Class: Marketing},
	"win_back_again":        {Class: Marketing},
	"win_back_last":         {Class: Marketing},
})

// BuiltIn returns Kith's own templates by name.
func BuiltIn() map[string]Template { return maps.Clone(builtIn) }

func withWording(templates map[string]Template) map[string]Template {
	for name, t := range templates {
		t.builtIn, t.Wording = name, map[text.Language]Wording{}
		for _, language := range text.Languages {
			t.Wording[language] = Wording{
				Subject: i18n.Messages.Text(language, name+".subject"),
				Text:    i18n.Messages.Text(language, name+".text"),
			}
		}
		templates[name] = t
	}
	return templates
}
