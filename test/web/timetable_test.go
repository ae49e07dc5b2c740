package web_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestAnOwnerPlansTheWeekAndCallsAClassOff(t *testing.T) {
	o := kithtest.NewSandbox(t)
	monday := date.Date(fmt.Sprintf("%d-03-14", o.Now().Year()+1)).Monday()
	on := func(offset int) string { return string(monday.AddDays(offset)) }
	o.AdvanceTo(monday.Start(date.Zone("Europe/Zurich")).Add(9 * time.Hour))
	b := ownersBrowser(t, o)
	b.click("Timetable")
	b.sees("No classes this week.")
	b.review("week-empty")
	o.Create("services", JSON{"name": "Yin", "price": 2500})
	mara := o.Staff(actor.Instructor)

	b.click("New series")
	b.fill("capacity", "1", "instructor_id", mara.ID, "ends_on", on(21))
	b.sees("Added: 4 classes")
	b.review("series-new")
	b.click("Add")
	b.sees("The series is planned.")
	b.review("series")
	b.open("/admin/settings/classes/new")
	b.fill("starts_at", on(7)+"T18:30", "ends_at", on(7)+"T19:30", "instructor_id", mara.ID)
	b.sees("The instructor is in two places")
	b.click("Save")
	b.sees("The class is planned.")
	b.review("week")

	classes := o.Get("/api/v1/classes?sort=starts_at").Texts("data.#.id")
	page := func(i int) string { return "/admin/timetable/classes/" + classes[i] }
	jane, kim := o.SignUp(JSON{"first_name": "Jane", "last_name": "Roth"}), o.SignUp(JSON{"first_name": "Kim"})
	for _, c := range []*kithtest.Customer{jane, kim} {
		o.Create("wallet-transactions", JSON{"amount": 5000, "reason": "top_up"}, c.Link())
	}
	o.Create("bookings", JSON{"payments": []JSON{{"method": "wallet"}}}, jane.Link(),
		kithtest.To("class", "classes", classes[1]))
	portal := customersBrowser(t, o, kim)
	portal.open("/portal/bookings")
	portal.sees("is booked without asking again")
	portal.review("portal-waiting")
	portal.click("Join the waiting list")
	portal.sees("The name is on the waiting list.")
	portal.sees("Leave the list")
	portal.review("portal-waiting-joined")

	portalVisitor(t, o, kim).post("/portal/bookings/send/messages", "booking_reminders", "").is(http.StatusOK)
	kim.Get("/api/v1/customers/preferences").Has(JSON{"notification_settings.booking_reminders": false})

	b.open(page(1))
	b.sees("From the wallet: CHF")
	b.review("class")
	b.click("Edit")
	b.fill("starts_at", on(8)+"T19:00", "ends_at", on(8)+"T20:00", "scope", "following")
	b.sees("Changed: 2 classes")
	b.sees("Booking changed: Jane Roth")
	b.review("class-edit")
	b.click("Save")
	b.sees("Told by message: 1")
	b.click("Call off")
	b.sees("Booking cancelled: Jane Roth")
	b.sees("Back to the wallet: CHF")
	b.review("class-call-off")
	b.click("Call off")
	b.sees("The class is called off.")
	o.AwaitMessage(kim.Email, "does not take place")

	b.open("/admin/timetable/holidays/new")
	b.fill("name", "Spring break", "starts_on", on(14), "ends_on", on(20))
	b.sees("Removed: Yin")
	b.click("Add")
	b.sees("The holiday is planned.")
	b.review("holidays")
	b.click("Remove")
	b.sees("Added: Yin")

	b.open("/admin/roster")
	b.click("Add a walk-in")
	b.fill("q", "Roth")
	b.sees("Jane Roth")
	b.click("Jane Roth")
	b.sees("Paid in cash: CHF")
	b.review("walk-in")
	b.click("Check in")
	b.sees("1 of 1 here")
	b.review("roster-walk-in")
	b.click("Undo")
	b.sees("To hand back in cash: CHF")
	b.click("Undo")
	b.sees("It is undone.")
	b.open("/admin/settings/bookings")
	b.review("booking-settings")
}

func TestAnInstructorMarksANoShowWithoutSeeingTheWallet(t *testing.T) {
	o := kithtest.NewOrg(t)
	teacher, jane := o.Staff(actor.Instructor), o.SignUp()
	o.Update("booking-settings", o.OrgID, JSON{"no_show_fee": 1500}).Is(http.StatusOK)
	o.Create("wallet-transactions", JSON{"amount": 5000, "reason": "top_up"}, jane.Link())
	o.Create("plan-subscriptions", JSON{"collection": "free"}, jane.Link(),
		ofProduct(o.Create("products", JSON{"name": "Monthly", "kind": "membership", "price": 9000})))
	yin, teaches := o.Create("services", JSON{"name": "Yin"}), kithtest.To("instructor", "staff", teacher.ID)
	begun, coming := book(o, jane, addClass(o, yin, 0, teaches)), book(o, jane, addClass(o, yin, 3*day, teaches))
	wallet := func(balance int) {
		o.Get("/api/v1/customers/" + jane.ID + "/wallet").Has(JSON{"data.attributes.balance": balance})
	}

	v := staffVisitor(t, o, teacher.Email, kithtest.Password)
	v.post("/admin/roster/" + coming + "/check-in").says("only on the day")
	assert.NotContains(t, v.post("/admin/roster/"+begun+"/no-show").says("A fee is charged.").text(), "CHF")
	wallet(3500)
	v.post("/admin/roster/" + begun + "/undo").says("Fee waived")
	wallet(5000)
}
