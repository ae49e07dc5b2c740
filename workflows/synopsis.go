package workflows

import "strings"

// A synopsis is what every run of a workflow says of itself. In page, {id} stands for the run's row and {customer}
// for its customer.
type synopsis struct{ summary, page string }

const customerPage = "/admin/customers/{customer}"

var synopses = map[string]synopsis{
	"AdvanceClock":    {"Moves a sandbox's clock from one due moment to the next", "/admin"},
	"Analytics":       {"Refreshes the dashboard's figures", "/admin/dashboard"},
	"Automations":     {"Starts the journeys that a date sets off", "/admin/automations"},
	"Backup":          {"Makes the backup that is due, and deletes those that have expired", "/admin/health"},
	"BulkAction":      {"Changes, messages or invites a list of customers", "/admin/customers/bulk/{id}"},
	"Campaign":        {"Waits for a campaign's time, and launches it", "/admin/campaigns/{id}"},
	"ConfirmOptIn":    {"Sends the link that confirms a marketing consent", customerPage + "/consents"},
	"ContactChange":   {"Has a new email address or phone number confirmed", customerPage},
	"DeliverBatch":    {"Sends the messages of a campaign, a bulk action or an import", ""},
	"DeliverMessage":  {"Sends one message", customerPage + "/communications"},
	"Duplicates":      {"Looks for customers who are stored twice", "/admin/duplicates"},
	"Erasure":         {"Waits out the grace period, and erases a customer", "/admin/privacy/{id}"},
	"Expiry":          {"Writes off the passes and gift cards that have run out", ""},
	"Export":          {"Offers a customer their data, and removes the file afterwards", customerPage},
	"ExportList":      {"Writes a list to a file, and removes it afterwards", "/admin/customers/exports/{id}"},
	"Facts":           {"Sums up the history of customers for whom something has changed", ""},
	"FindDuplicates":  {"Looks for customers who are stored twice, on request", "/admin/duplicates"},
	"Housekeeping":    {"Deletes what has expired", ""},
	"Import":          {"Tries a file out, imports it, and removes it afterwards", "/admin/imports/{id}"},
	"Journey":         {"Takes one customer through an automation", customerPage + "/timeline"},
	"LoginCode":       {"Sends and times the code of a sign-up or a password reset", customerPage},
	"Membership":      {"Renews a membership, and duns it when a payment fails", customerPage + "/memberships"},
	"Merge":           {"Makes one customer of two", "/admin/merges/{id}"},
	"OutsideDeletion": {"Has another system delete a record", ""},
	"Payment":         {"Follows a payment and its refunds at Stripe", customerPage + "/orders"},
	"PaymentMethod":   {"Saves a payment method that Stripe has set up", customerPage},
	"RefreshSegment":  {"Works out who is in a segment", "/admin/segments/{id}"},
	"RefreshSegments": {"Works out who is in an organisation's segments", "/admin/segments"},
	"RemoveDocument":  {"Removes the file of a deleted document", customerPage + "/notes"},
	"RemovePicture":   {"Removes the file of a replaced picture", customerPage},
	"Retention":       {"Removes what may no longer be kept, and warns dormant customers", "/admin/settings/retention"},
	"Segments":        {"Refreshes the segments", "/admin/segments"},
	"Timetable":       {"Plans further weeks of the open-ended series", "/admin/timetable/series"},
	"WaitingList":     {"Gives a class's freed places to those who wait", "/admin/timetable/classes/{id}"},
	"Webhook":         {"Delivers events to one webhook", ""},

	"BookingReminders":    {"Reminds customers of their bookings", "/admin/timetable"},
	"FetchPaymentMethods": {"Fetches the methods that customers had saved at Stripe before", ""},
	"InvoiceReminders":    {"Reminds customers of overdue invoices", "/admin/sales/open-items"},
	"MatchBankStatement":  {"Pays invoices with the transfers of a bank statement", "/admin/bank/statements/{id}"},
	"RefreshFigures":      {"Refreshes the dashboard's figures, on request", "/admin/dashboard"},
}

// Summary returns the line that the Temporal UI shows for each run of a workflow.
func Summary(name string) string { return synopses[name].summary }

// pageOf returns the path of a run's page, or "" if it has none.
func (s synopsis) pageOf(rowID, customerID string) string {
	if customerID == "" && strings.Contains(s.page, "{customer}") {
		return ""
	}
	return strings.ReplaceAll(strings.ReplaceAll(s.page, "{id}", rowID), "{customer}", customerID)
}
