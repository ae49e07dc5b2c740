package clientlist

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/sales/booking"
)

// Visit is a past visit or a coming booking as its list has it.
type Visit struct {
	StartsAt   time.Time      `json:"starts_at"`
	EndsAt     time.Time      `json:"ends_at,omitzero"`
	Status     booking.Status `json:"status"`
	Service    string         `json:"service,omitempty"`
	Instructor string         `json:"instructor,omitempty"`
	Outlet     string         `json:"outlet,omitempty"`
	Notes      string         `json:"-"`
	// Pass and Membership are the references of what it was booked on.
	Pass       string `json:"-"`
	Membership string `json:"-"`
}

var (
	visitStatuses = words(map[booking.Status]string{
		booking.Booked: "booked, reserved, confirmed, registered, scheduled, upcoming, enrolled, gebucht, " +
			"angemeldet, reserviert, bestätigt, réservé, confirmé, inscrit, prenotato, confermato",
		booking.CheckedIn: "checked in, signed in, arrived, eingecheckt",
		booking.Completed: "completed, complete, attended, present, done, yes, true, 1, x, besucht, anwesend, " +
			"teilgenommen, erschienen, abgeschlossen, ja, présent, terminé, effectué, oui, presente, completato, sì",
		booking.Cancelled: "cancelled, canceled, late cancel, late cancelled, late canceled, late cancellation, " +
			"early cancel, waitlist, waitlisted, storniert, abgesagt, abgemeldet, spät storniert, " +
			"warteliste, annulé, " +
			"annulation tardive, annullato, cancellato, disdetto",
		booking.NoShow: "no show, absent, missed, no, false, 0, nicht erschienen, abwesend, gefehlt, nein, non, " +
			"assente",
	})
	timeOfDay = regexp.MustCompile(`(?i)(?:^|[ T,])(\d{1,2})(?:[:.h](\d\d)|h)?(?::(\d\d)(?:\.\d+)?)? ?` +
		`(?:([AP])\.?M\.?|Uhr|h)?$`)
	dayFraction = regexp.MustCompile(`^0[.,]\d+$`)
	hasDate     = regexp.MustCompile(`\d{4}|\d[./-]\d+[./-]\d`)
	errNoTime   = fault.New(fault.Invalid, "This is not a time of day, such as 18:30")
)

func (r *reading) readVisit(v *Visit) {
	*v = Visit{
		Service: r.name(Service), Instructor: r.name(Instructor), Outlet: r.name(Outlet),
		Notes: read(r, NoteText, text.Block("notes", 5000)),
		Pass:  read(r, PassReference, parseID), Membership: read(r, Contract, parseID),
	}
	v.StartsAt = r.timeOn(StartTime, r.timeOn(Date, time.Time{}))
	r.require(Date, !v.StartsAt.IsZero())
	if v.StartsAt.IsZero() {
		return
	}
	if end := r.timeOn(EndTime, v.StartsAt); end.After(v.StartsAt) {
		v.EndsAt = end
	} else if minutes, _ := r.count(Duration); minutes > 0 && minutes <= 24*60 {
		v.EndsAt = v.StartsAt.Add(time.Duration(minutes) * time.Minute)
	}
	v.Status = read(r, Status, func(value string) (booking.Status, error) {
		status, known := visitStatuses(value)
		if !known {
			return "", fault.New(fault.Invalid,
				"Kith does not know this status. Write booked, completed, cancelled or no show.")
		}
		return status, nil
	})
	switch ahead := v.StartsAt.After(r.rules.Now); {
	case ahead && v.Status != booking.Cancelled && !r.own:
		v.Status = booking.Booked
	case v.Status == "":
		v.Status = booking.Completed
	}
}

// timeOn reads a cell that has a whole moment, or a time on the day of another moment. If it is empty, it returns that.
func (r *reading) timeOn(target Target, day time.Time) time.Time {
	moment, zone := day, r.rules.Zone
	r.each(target, func(column Column, value string) (bool, error) {
		value = narrow(value)
		if day.IsZero() || hasDate.MatchString(value) && !dayFraction.MatchString(value) {
			whole, err := parseDate(value, column.DateOrder, zone, r.rules.Now.AddDate(5, 0, 0))
			if err != nil {
				return true, strict(err)
			}
			if whole.Year() > 1904 { // databases and workbooks give a bare time the date of their first day
				moment = whole
				return true, nil
			}
			if day.IsZero() {
				return true, errNoDate
			}
			value = whole.Format(time.TimeOnly)
		}
		seconds, err := parseTime(value)
		if err != nil {
			return true, err
		}
		year, month, dayOfMonth := day.In(zone).Date()
		moment = time.Date(year, month, dayOfMonth, 0, 0, seconds, 0, zone)
		return true, nil
	})
	return moment.UTC()
}

// parseTime returns a time of day in seconds.
func parseTime(value string) (int, error) {
	if dayFraction.MatchString(value) {
		fraction, err := strconv.ParseFloat("0."+value[2:], 64)
		return int(math.Round(fraction*24*60)) * 60, err
	}
	found := timeOfDay.FindStringSubmatch(value)
	if found == nil || len(found[0]) != len(value) {
		return 0, errNoTime
	}
	hour, _ := strconv.Atoi(found[1])
	minute, _ := strconv.Atoi(found[2])
	second, _ := strconv.Atoi(found[3])
	if found[4] != "" {
		hour %= 12
	}
	if strings.EqualFold(found[4], "P") {
		hour += 12
	}
	if hour > 24 || minute > 59 || second > 59 {
		return 0, errNoTime
	}
	return hour*3600 + minute*60 + second, nil
}
