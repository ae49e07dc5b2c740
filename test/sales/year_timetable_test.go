package sales_test

import (
	"fmt"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/model"
)

func (y *year) openSeries() {
	y.studio.Series.Hour = 18
	y.studio.PlanSeries()
	y.seriesID = y.Create("class-series", JSON{"weekday": 4, "start_time": "18:00", "minutes": 60, "capacity": 1},
		kithtest.To("service", "services", y.yinID))
}

// weeklyClasses returns the classes of the series that are still to take place.
func (y *year) weeklyClasses() []gjson.Result {
	all := y.Get("/api/v1/classes?page[size]=200&filter[series]=" + y.seriesID).Is(200).Get("data").Array()
	return slices.DeleteFunc(all, func(class gjson.Result) bool {
		return attribute(class, "cancelled_at").Str != "" || dayOf(attribute(class, "starts_at")) < y.studio.Today
	})
}

func (y *year) idOf(c *model.Class) string {
	classes := y.weeklyClasses()
	i := slices.IndexFunc(classes, func(class gjson.Result) bool {
		return dayOf(attribute(class, "starts_at")) == c.Day
	})
	return classes[i].Get("id").Str
}

// soon returns one of the next three classes of the series that fits, or nil.
func (y *year) soon(fits func(*model.Class) bool) *model.Class {
	return oneOf(y, y.studio.Coming()[:3], fits)
}

func anyClass(*model.Class) bool { return true }

// queueUp has a few people try one class, and wait if it is full. Nobody waits for two, which would race for one
// wallet.
func (y *year) queueUp() bool {
	c := y.soon(anyClass)
	link := inClass(y.idOf(c))
	for range 3 {
		p := y.someone(func(p *model.Person) bool { return !y.studio.Waits(p) })
		if p == nil {
			break
		}
		y.note(p.Email, "wants the weekly class on", c.Day)
		b := y.studio.BookClass(p, c)
		y.expect(b != nil, y.TryCreate("bookings", JSON{"pay_with": "auto", "payments": with("wallet")}, of(p), link))
		if b == nil {
			y.expect(y.studio.Wait(p, c), y.TryCreate("waiting-list-entries", JSON{}, of(p), link))
		}
	}
	return true
}

func (y *year) giveUpAPlace() bool {
	c := y.soon(func(c *model.Class) bool { return c.Place != nil && len(c.Line) > 0 })
	if c != nil {
		y.unbook(c.Place)
	}
	return c != nil
}

func (y *year) callOff() bool {
	c := y.soon(func(c *model.Class) bool { return c.Place != nil })
	if c == nil {
		return false
	}
	y.note("the weekly class is called off on", c.Day)
	y.expect(true, act(y.Org, "classes", y.idOf(c), "cancel", nil))
	y.studio.CallOff(c)
	return true
}

func (y *year) takeAHoliday() bool {
	c := y.soon(anyClass)
	y.note(c.Day, "is a holiday")
	y.studio.CallOff(c)
	y.Create("holidays", JSON{"starts_on": c.Day.String()})
	return true
}

func (y *year) moveSeries() bool {
	hour := map[int]int{18: 19, 19: 18}[y.studio.Series.Hour]
	y.note("the weekly class moves to", hour)
	y.studio.MoveSeries(hour)
	y.expect(true, y.Update("class-series", y.seriesID, JSON{"start_time": fmt.Sprint(hour, ":00")}))
	return true
}

// findPlaces tells the model the IDs of the bookings in the series, which the waiting list also makes.
func (y *year) findPlaces() {
	for _, c := range y.studio.Coming() {
		if c.Place != nil && c.Place.ID == "" {
			c.Place.ID = y.Get("/api/v1/bookings?filter[status]=booked&filter[class]=" + y.idOf(c)).Text("data.0.id")
		}
	}
}

func (y *year) readTimetable(b *model.Books, emails map[string]string) {
	for _, class := range y.weeklyClasses() {
		start := attribute(class, "starts_at")
		b.Add("class", dayOf(start), "at", start.Time().In(zurich).Hour(), "is booked:",
			attribute(class, "booked").Int() > 0)
	}
	for _, e := range y.Get("/api/v1/waiting-list-entries?page[size]=200&filter[status]=waiting").Is(200).Get("data").
		Array() {
		b.Add("waiting", dayOf(attribute(e, "closes_at")), attribute(e, "position"), emails[holder(e)])
	}
}
