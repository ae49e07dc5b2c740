package sales_test

import (
	"encoding/base64"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

// A week is a sandbox at noon on the second Monday of next March, a few weeks before the clocks change.
type week struct {
	*kithtest.Org
	monday date.Date
	yinID  string
	yin    kithtest.Link
}

func newWeek(t *testing.T) week {
	org := kithtest.NewSandbox(t)
	w := week{Org: org, monday: date.Date(fmt.Sprintf("%d-03-14", org.Now().Year()+1)).Monday()}
	w.AdvanceTo(w.at(0, 12))
	w.yinID = w.Create("services", JSON{"name": "Yin", "price": 2500})
	w.yin = kithtest.To("service", "services", w.yinID)
	return w
}

func (w week) day(offset int) string { return string(w.monday.AddDays(offset)) }

func (w week) at(offset, hour int) time.Time {
	year, month, day := w.monday.AddDays(offset).Start(zurich).Date()
	return time.Date(year, month, day, hour, 0, 0, 0, zurich)
}

func (w week) hour(offset, hour int) JSON {
	return JSON{"starts_at": w.at(offset, hour), "ends_at": w.at(offset, hour+1)}
}

func (w week) class(offset int, capacity any) string {
	attributes := w.hour(offset, 18)
	attributes["capacity"] = capacity
	return w.Create("classes", attributes, w.yin)
}

// classesOf returns the IDs of a series's classes that take place, and when each begins: days from the first Monday,
// and the time.
func (w week) classesOf(seriesID string) (ids, starts []string) {
	for _, class := range w.Get("/api/v1/classes?sort=starts_at&page[size]=200&filter[series]=" + seriesID).
		Is(200).Get("data").Array() {
		if start := attribute(class, "starts_at").Time().In(zurich); attribute(class, "cancelled_at").Str == "" {
			ids = append(ids, class.Get("id").Str)
			starts = append(starts, fmt.Sprint(w.monday.DaysUntil(date.Of(start)), start.Format(" 15:04")))
		}
	}
	return ids, starts
}

func (w week) hasClasses(seriesID string, starts ...string) []string {
	w.T.Helper()
	ids, found := w.classesOf(seriesID)
	require.Equal(w.T, starts, found)
	return ids
}

func (w week) funded(amount int64) *kithtest.Customer {
	c := w.SignUp()
	credit(w.Org, c, amount)
	return c
}

func (w week) member(terms JSON) *kithtest.Customer {
	c, plan := w.SignUp(), JSON{"name": "Monthly", "kind": "membership", "price": 9000}
	maps.Copy(plan, terms)
	w.Create("plan-subscriptions", JSON{"collection": "free"}, c.Link(), sell(w.Org, plan))
	return c
}

func (w week) book(c *kithtest.Customer, classID string) string {
	w.T.Helper()
	return w.Create("bookings", JSON{"pay_with": "auto", "payments": with("wallet")}, c.Link(), inClass(classID))
}

// settle returns when all that is due has been done.
func (w week) settle() { w.AdvanceTo(w.Now().Add(time.Minute)) }

// news returns a customer's messages about bookings, oldest first.
func (w week) news(c *kithtest.Customer) []gjson.Result {
	all := slices.DeleteFunc(w.Messages(c.Email), func(m gjson.Result) bool {
		return !strings.Contains(m.Get("subject").Str, ":00")
	})
	slices.Reverse(all)
	return all
}

// hasHeard checks the first words of those messages' subjects.
func (w week) hasHeard(c *kithtest.Customer, want ...string) {
	w.T.Helper()
	var heard []string
	for _, m := range w.news(c) {
		kind, _, _ := strings.Cut(m.Get("subject").Str, ":")
		heard = append(heard, kind)
	}
	assert.ElementsMatch(w.T, want, heard)
}

func TestASeriesKeepsItsTimeFollowsChangesAndSkipsHolidays(t *testing.T) {
	w := newWeek(t)
	mara, luca := w.Staff(actor.Instructor), w.Staff(actor.Instructor)
	teaches := func(s *kithtest.Staff) kithtest.Link { return kithtest.To("instructor", "staff", s.ID) }
	tuesdays := JSON{"weekday": 2, "start_time": "25:00", "minutes": 60, "capacity": 10, "ends_on": w.day(36)}
	w.TryCreate("class-series", tuesdays, w.yin).Is(422).Says("time of day")
	tuesdays["start_time"] = "18:00"
	series := w.Create("class-series", tuesdays, w.yin, teaches(mara))
	ids := w.hasClasses(series, "1 18:00", "8 18:00", "15 18:00", "22 18:00", "29 18:00", "36 18:00")

	jane := w.funded(5000)
	moved, lost := w.book(jane, ids[2]), w.book(jane, ids[3])
	w.Update("classes", ids[4], JSON{}, teaches(luca)).Is(200)
	w.Delete("/api/v1/classes/"+ids[5], nil).Is(204)
	later := w.hour(17, 19)
	later["following"] = true
	w.Update("classes", ids[2], later).Is(200)
	w.hasClasses(series, "1 18:00", "8 18:00", "17 19:00", "24 19:00", "31 19:00")
	show(w.Org, "classes", ids[4]).Has(JSON{"data.relationships.instructor.data.id": luca.ID})
	assert.True(t, w.at(17, 19).Equal(show(w.Org, "bookings", moved).Get("data.attributes.starts_at").Time()))

	holiday := w.Create("holidays", JSON{"name": "Easter", "starts_on": w.day(24), "ends_on": w.day(31)})
	w.hasClasses(series, "1 18:00", "8 18:00", "17 19:00")
	has(show(w.Org, "bookings", lost), JSON{"status": "cancelled"})
	assert.EqualValues(t, 2500, balance(w.Org, jane))
	has(w.TryCreate("classes", w.hour(25, 9), w.yin), JSON{"warnings": []string{"on_holiday"}})
	w.Delete("/api/v1/holidays/"+holiday, nil).Is(204)
	w.hasClasses(series, "1 18:00", "8 18:00", "17 19:00", "24 19:00", "31 19:00")

	has(w.TryCreate("classes", w.hour(1, 18), w.yin, teaches(mara)), JSON{"warnings": []string{"instructor_busy"}})
	has(w.TryCreate("classes", w.hour(1, 19), w.yin, teaches(mara)), JSON{"warnings": []string{}})
	has(w.TryCreate("classes", w.hour(-1, 18), w.yin), JSON{"warnings": []string{"in_the_past"}})

	w.Update("class-series", series, JSON{"ends_on": nil}).Is(200)
	_, starts := w.classesOf(series)
	require.Len(t, starts, 26)
	w.Delete("/api/v1/classes/"+ids[1], nil).Is(204)
	w.Advance(7)
	_, starts = w.classesOf(series)
	assert.Equal(t, []string{"1 18:00", "17 19:00"}, starts[:2], "a class that was removed stays away")
	assert.Equal(t, "185 19:00", starts[len(starts)-1])
	w.Kith.AwaitWorkflow(t, workflows.TimetableName+"-"+w.OrgID)

	w.Delete("/api/v1/class-series/"+series, nil).Is(204)
	show(w.Org, "classes", ids[0])
	assert.EqualValues(t, 5000, balance(w.Org, jane))
	w.settle()
	w.hasHeard(jane, "Booked", "Booked", "Changed", "Changed", "Called off", "Called off")
}

func TestCallingAClassOffGivesEverythingBack(t *testing.T) {
	w := newWeek(t)
	configure(w.Org, JSON{"cancellation_hours": 48})
	w.Update("booking-settings", w.OrgID, JSON{"late_cancellation_fee": 1000}).Is(200)
	class := w.class(1, 3)
	payer, late, holder, member, waiting := w.funded(2500), w.funded(2500), w.SignUp(), w.member(nil), w.SignUp()
	credit(w.Org, member, 1000)
	pass := w.Create("passes", JSON{}, holder.Link(), sell(w.Org, tenClasses))
	for _, c := range []*kithtest.Customer{late, member} {
		has(act(w.Org, "bookings", w.book(c, class), "cancel", nil), JSON{"cancelled_late": true})
		assert.Zero(t, balance(w.Org, c))
	}
	w.book(payer, class)
	w.book(holder, class)
	w.Update("classes", class, JSON{"capacity": 1}).Is(422).Says("below the 2 bookings")
	has(w.Update("classes", class, JSON{"capacity": 2}), JSON{"booked": 2, "full": true})
	entry := w.Create("waiting-list-entries", JSON{}, waiting.Link(), inClass(class))
	w.Delete("/api/v1/classes/"+class, nil).Is(409).Says("call it off")
	w.Staff(actor.FrontDesk).Post("/api/v1/classes/"+class+"/cancel", nil).Is(403)

	for range 2 {
		has(act(w.Org, "classes", class, "cancel", nil).Is(200), JSON{"booked": 0, "waiting": 0})
	}
	for c, amount := range map[*kithtest.Customer]int{payer: 2500, late: 2500, member: 1000} {
		assert.EqualValues(t, amount, balance(w.Org, c))
	}
	has(show(w.Org, "passes", pass), JSON{"credits_left": 10})
	has(show(w.Org, "waiting-list-entries", entry), JSON{"status": "expired"})
	w.TryCreate("bookings", JSON{}, payer.Link(), inClass(class)).Is(409).Says("called off")
	w.Update("classes", class, w.hour(2, 18)).Is(409)
	w.AdvanceTo(w.at(1, 17))
	w.hasHeard(payer, "Booked", "Called off")
	w.hasHeard(late, "Booked", "Cancelled", "Called off")
	w.hasHeard(waiting, "Called off")
	w.Delete("/api/v1/classes/"+class, nil).Is(204)
	w.Get("/api/v1/bookings").Has(JSON{"data.#": 4})
}

func TestAChangedClassKeepsWhatWasPaidAndReleasesWhatIsNotCovered(t *testing.T) {
	w := newWeek(t)
	configure(w.Org, JSON{"cancellation_hours": 48})
	w.Update("services", w.yinID, JSON{"tags": []string{"yoga"}}).Is(200)
	class, payer, member := w.class(1, nil), w.funded(2500), w.member(JSON{"tags": []string{"yoga"}})
	paid, covered := w.book(payer, class), w.book(member, class)
	boxing := w.Create("services", JSON{"name": "Boxing", "price": 4000})
	w.Update("classes", class, JSON{}, kithtest.To("service", "services", boxing)).Is(200)
	has(show(w.Org, "bookings", covered), JSON{"status": "cancelled", "cancelled_late": false})
	show(w.Org, "bookings", paid).Has(JSON{"data.relationships.service.data.id": boxing})
	has(act(w.Org, "bookings", paid, "cancel", nil), JSON{"cancelled_late": false})
	assert.EqualValues(t, 2500, balance(w.Org, payer), "a change by the studio lifts the deadline")
	w.settle()
	w.hasHeard(payer, "Booked", "Changed", "Cancelled")
	w.hasHeard(member, "Booked", "No longer booked")
}

func TestTheRosterItsFeesAndTheWaiver(t *testing.T) {
	w := newWeek(t)
	configure(w.Org, JSON{"cancellation_hours": 12})
	member, guest := w.member(JSON{"credits": 2}), w.funded(2500)
	class := w.class(0, 1)
	dropped := w.book(member, class)
	act(w.Org, "bookings", dropped, "cancel", nil).Is(200).Has(JSON{"data.relationships.fee.data": nil})
	place := w.book(member, class)
	another := func() *kithtest.Response {
		return w.TryCreate("bookings", JSON{"pay_with": "membership"}, member.Link(), inClass(w.class(3, nil)))
	}
	another().Is(422) // the late cancellation has used a class up
	act(w.Org, "bookings", dropped, "refund", nil).Is(200)
	another().Is(201)

	w.Update("booking-settings", w.OrgID, JSON{"no_show_fee": 1500, "waiver_required": true}).Is(200)
	act(w.Org, "bookings", place, "no-show", nil).Is(409).Says("has begun")
	w.AdvanceTo(w.at(0, 18).Add(5 * time.Minute))
	fee := act(w.Org, "bookings", place, "no-show", nil).Is(200).Text("data.relationships.fee.data.id")
	act(w.Org, "bookings", place, "no-show", nil).Has(JSON{"data.relationships.fee.data.id": fee})
	has(show(w.Org, "orders", fee), JSON{"total": 1500, "status": "open", "item": "Fee for a no-show"})

	walkIn := func(classID string) *kithtest.Response {
		return w.TryCreate("bookings", JSON{"walk_in": true, "payments": with("wallet")}, guest.Link(),
			inClass(classID))
	}
	waiver := w.Create("terms", JSON{"kind": "waiver", "version": "1", "body": "At your own risk."})
	walkIn(class).Is(409).Says("waiver")
	w.Tx(func(tx *postgres.Tx) error {
		_, err := consent.Accept(tx, guest.UUID(), uuid.MustParse(waiver), "desk", consent.Evidence{Signature: "Guest"})
		return err
	})
	walkIn(w.class(1, nil)).Is(409).Says("only on the day")
	visit := has(walkIn(class).Is(201), JSON{"status": "checked_in", "walk_in": true}).Text("data.id")
	act(w.Org, "bookings", place, "undo", nil).Is(409).Says("full")
	has(act(w.Org, "bookings", visit, "undo", nil), JSON{"status": "cancelled"})
	assert.EqualValues(t, 2500, balance(w.Org, guest))

	has(act(w.Org, "bookings", place, "undo", nil), JSON{"status": "booked"})
	has(show(w.Org, "orders", fee), JSON{"status": "cancelled"})
	credit(w.Org, member, 2000)
	act(w.Org, "bookings", place, "no-show", nil).Is(200)
	assert.EqualValues(t, 500, balance(w.Org, member))
	act(w.Org, "bookings", place, "check-in", nil).Is(200)
	assert.EqualValues(t, 2000, balance(w.Org, member))
	has(act(w.Org, "bookings", place, "undo", nil), JSON{"status": "booked"})
	w.settle()
	w.hasHeard(guest)
}

func TestMessagesFollowABooking(t *testing.T) {
	w := newWeek(t)
	class, jane, leaver, quiet := w.class(2, nil), w.funded(9000), w.funded(2500), w.funded(2500)
	quiet.Put("/api/v1/customers/preferences", JSON{"notification_settings": JSON{"booking_reminders": false}}).Is(200)
	child := person(w.Org, JSON{"kind": "dependent", "given_name": "Mia"})
	mother := w.funded(2500)
	w.Create("guardianships", JSON{},
		kithtest.To("guardian", "customers", mother.ID), kithtest.To("dependent", "customers", child.ID))
	place := w.book(jane, class)
	w.book(quiet, class)
	w.book(child, class)
	act(w.Org, "bookings", w.book(leaver, class), "cancel", nil).Is(200)
	w.Create("bookings", w.hour(-1, 9), jane.Link(), w.yin)
	w.Tx(func(tx *postgres.Tx) error {
		imported := &booking.Booking{
			ID: postgres.NewID(), CustomerID: new(leaver.UUID()), ServiceID: new(uuid.MustParse(w.yinID)),
			StartsAt: w.at(2, 18), Status: booking.Booked,
		}
		return booking.ImportAll(tx, []*booking.Booking{imported})
	})
	w.settle()
	w.Update("classes", class, w.hour(4, 9)).Is(200)
	w.AdvanceTo(w.at(3, 8))
	w.hasHeard(jane, "Booked", "Changed")
	w.AdvanceTo(w.at(3, 10))
	w.Kith.AwaitWorkflow(t, booking.ReminderWorkflow.ID(uuid.MustParse(w.OrgID)))
	w.Update("booking-settings", w.OrgID, JSON{"reminder_hours": 2}).Is(200)
	w.AdvanceTo(w.at(4, 8))
	act(w.Org, "bookings", place, "cancel", nil).Is(200)
	w.settle()
	w.hasHeard(jane, "Booked", "Changed", "See you soon", "Cancelled")
	w.hasHeard(mother, "Booked", "Changed", "See you soon")
	w.hasHeard(quiet, "Booked", "Changed")
	w.hasHeard(leaver, "Booked", "Cancelled")
	assert.Contains(t, w.news(mother)[0].Get("text").Str, "For Mia")

	news := w.news(jane)
	assert.Contains(t, news[1].Get("text").Str, "Before, it was on Wednesday")
	assert.WithinDuration(t, w.at(3, 9), news[2].Get("sent_at").Time(), 5*time.Minute)
	for i, lines := range [][]string{
		{"SEQUENCE:0", "DTSTART:" + w.at(2, 18).UTC().Format("20060102T150405Z"), "SUMMARY:Yin"},
		{"SEQUENCE:1", "DTSTART:" + w.at(4, 9).UTC().Format("20060102T150405Z")},
		{"SEQUENCE:1", "STATUS:CONFIRMED"},
		{"SEQUENCE:2", "STATUS:CANCELLED", "METHOD:CANCEL"},
	} {
		file, err := base64.StdEncoding.DecodeString(news[i].Get("attachments.0.content").Str)
		require.NoError(t, err)
		assert.Subset(t, strings.Split(string(file), "\r\n"), append(lines, "UID:"+place))
	}

	w.Update("booking-settings", w.OrgID, JSON{"messages": false, "reminder_hours": 0}).Is(200)
	w.book(leaver, w.class(6, nil))
	w.Update("booking-settings", w.OrgID, JSON{"reminder_hours": 24}).Is(200)
	w.AdvanceTo(w.at(6, 12))
	w.hasHeard(leaver, "Booked", "Cancelled", "See you soon")
}
