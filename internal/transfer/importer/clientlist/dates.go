package clientlist

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
)

// DateOrder says how a column writes dates such as 03/04/1990.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "day_first"
	MonthFirst DateOrder = "month_first"
)

var (
	errNoDate     = fault.New(fault.Invalid, "This is not a date that exists")
	errDateFormat = fault.New(fault.Invalid, "This is not a date in a known form, such as 1990-05-15 or 15.05.1990")
	errNoYear     = fault.New(fault.Invalid, "The date has no year, so it was left out")

	clockTime = regexp.MustCompile(`(?i)[ T,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?` +
		` ?([AP]M)? ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?$`)
	serialDate = regexp.MustCompile(`^\d{5}(\.\d+)?$`)
	datePart   = regexp.MustCompile(`\d+|\pL+`)
)

// yearlessYear is what Apple's address book writes for a birthday whose year it does not know.
const yearlessYear = 1604

// strict returns a date's fault for a cell that cannot be left out.
func strict(err error) error {
	if errors.Is(err, errNoYear) {
		return errDateFormat
	}
	return err
}

var months = sync.OnceValue(func() map[string]int {
	byName := map[string]int{}
	for i, names := range []string{
		"january jan januar jänner janvier janv gennaio gen januari",
		"february feb februar février févr fév febbraio februari",
		"march mar märz maerz mrz mars marzo maret mac",
		"april apr avril avr aprile",
		"may mai maggio mag mei",
		"june jun juni juin giugno giu",
		"july jul juli juillet juil luglio lug julai",
		"august aug août aoû agosto ago agustus agu ogos",
		"september sep sept septembre settembre set",
		"october oct oktober okt octobre ottobre ott",
		"november nov novembre",
		"december dec dezember dez décembre dicembre dic desember des disember dis",
	} {
		for name := range strings.FieldsSeq(names) {
			byName[fold(name)] = i + 1
		}
	}
	return byName
})

// written is a date as far as it can be read without knowing its column's order.
type written struct {
	year, month, day int
	shortYear        bool
	// open means that month and day may have to be swapped: they are taken as day first.
	open, dotted bool
	clock        []string
}

func readDate(text string) (w written, err error) {
	if len(text) == len(time.DateOnly) {
		if day, err := time.Parse(time.DateOnly, text); err == nil {
			return written{year: day.Year(), month: int(day.Month()), day: day.Day()}, nil
		}
	}
	w.clock = clockTime.FindStringSubmatch(text)
	if w.clock != nil {
		text = strings.TrimSuffix(text, w.clock[0])
	}
	if serialDate.MatchString(text) {
		serial, _ := strconv.ParseFloat(text, 64)
		return readDate(spreadsheet.SerialDate(serial).Format(time.DateTime))
	}
	numbers, month, known := splitDate(text)
	if len(numbers) == 1 && len(numbers[0]) == 8 {
		numbers = []string{numbers[0][:4], numbers[0][4:6], numbers[0][6:]}
	}
	n := func(i int) int {
		value, _ := strconv.Atoi(numbers[i])
		return value
	}
	count := len(numbers)
	switch {
	case !known:
		return w, errDateFormat
	case strings.HasPrefix(text, "--"), month != 0 && count == 1 &&
		len(numbers[0]) <= 2, month == 0 && count == 2 && n(0) <= 31 && n(1) <= 31:
		return w, errNoYear
	case month != 0 && count == 2 && len(numbers[0]) == 4:
		w.year, w.month, w.day = n(0), month, n(1)
		return w, nil
	case month != 0 && count == 2:
		w.month, w.day = month, n(0)
	case month == 0 && count == 3 && len(numbers[0]) == 4:
		w.year, w.month, w.day = n(0), n(1), n(2)
		return w, nil
	case month == 0 && count == 3:
		w.day, w.month, w.open, w.dotted = n(0), n(1), true, strings.Contains(text, ".")
	default:
		return w, errDateFormat
	}
	year := numbers[len(numbers)-1]
	w.year, w.shortYear = n(count-1), len(year) == 2
	if len(year) != 2 && len(year) != 4 {
		return w, errDateFormat
	}
	return w, nil
}

// splitDate returns a date's numbers and its named month, and whether every word in it made sense.
func splitDate(text string) (numbers []string, month int, known bool) {
	const fillers = " st nd rd th er of the le il " +
		"monday tuesday wednesday thursday friday saturday sunday mon tue wed thu fri sat sun " +
		"montag dienstag mittwoch donnerstag freitag samstag sonntag mo di mi do fr sa so " +
		"lundi mardi mercredi jeudi vendredi samedi dimanche lunedi martedi mercoledi giovedi venerdi sabato domenica "
	for _, part := range datePart.FindAllString(text, 12) {
		word := fold(part)
		switch {
		case '0' <= part[0] && part[0] <= '9':
			numbers = append(numbers, part)
		case months()[word] != 0 && month == 0:
			month = months()[word]
		case !strings.Contains(fillers, " "+word+" "):
			return nil, 0, false
		}
	}
	return numbers, month, true
}

// parseDate returns the moment that a text means. One without an offset is in zone. A two-digit year is
// the latest that does not lie after notAfter.
func parseDate(text string, order DateOrder, zone *time.Location, notAfter time.Time) (time.Time, error) {
	w, err := readDate(text)
	if err != nil {
		return time.Time{}, err
	}
	if w.open && order == MonthFirst {
		w.month, w.day = w.day, w.month
	}
	if w.shortYear {
		w.year += notAfter.Year() / 100 * 100
		if time.Date(w.year, time.Month(w.month), w.day, 0, 0, 0, 0, zone).After(notAfter) {
			w.year -= 100
		}
	}
	if w.year == 0 || w.year == yearlessYear {
		return time.Time{}, errNoYear
	}
	day := time.Date(w.year, time.Month(w.month), w.day, 12, 0, 0, 0, time.UTC)
	if day.Day() != w.day || int(day.Month()) != w.month {
		return time.Time{}, errNoDate
	}
	if w.clock == nil {
		// Some zones skip midnight, which would make this the day before.
		start := time.Date(w.year, day.Month(), w.day, 0, 0, 0, 0, zone)
		if start.Day() != w.day {
			start = start.Add(time.Hour)
		}
		return start, nil
	}
	return atClock(day, w.clock, zone)
}

func atClock(day time.Time, clock []string, zone *time.Location) (time.Time, error) {
	n := func(text string) int {
		value, _ := strconv.Atoi(text)
		return value
	}
	hour, minute, second := n(clock[1]), n(clock[2]), n(clock[3])
	if hour > 23 || minute > 59 || second > 59 {
		return time.Time{}, errNoDate
	}
	if clock[5] != "" {
		hour %= 12
		if strings.EqualFold(clock[5], "PM") {
			hour += 12
		}
	}
	if offset := strings.ReplaceAll(clock[6], ":", ""); strings.ContainsAny(offset, "+-") {
		seconds := n(offset[1:3])*3600 + n(offset[3:])*60
		zone = time.FixedZone("", seconds*n(offset[:1]+"1"))
	} else if offset != "" {
		zone = time.UTC
	}
	microseconds := n((clock[4] + "000000")[:6])
	return time.Date(day.Year(), day.Month(), day.Day(), hour, minute, second, microseconds*1000, zone), nil
}

// orderEvidence is what a column's dates say about its order.
type orderEvidence struct {
	dayFirst, monthFirst int
	// either counts the dates that mean something else in the other order. Those with dots are not
	// among them, since nobody writes month first with dots unless the column shows it.
	either int
	// latest is the latest year. Two digits count as a year of this century.
	latest int
}

func (e *orderEvidence) add(text string) {
	w, err := readDate(text)
	if w.shortYear {
		w.year += 2000
	}
	e.latest = max(e.latest, w.year)
	if err != nil || !w.open || w.day == 0 || w.month == 0 || w.day > 31 || w.month > 31 {
		return
	}
	switch {
	case w.day > 12 && w.month <= 12:
		e.dayFirst++
	case w.month > 12 && w.day <= 12:
		e.monthFirst++
	case w.day <= 12 && w.day != w.month && !w.dotted:
		e.either++
	}
}

// order decides, unless the column is mixed or says nothing. A few stray dates do not make it mixed:
// they become errors of their rows.
func (e *orderEvidence) order() (DateOrder, bool) {
	const majority = 10
	switch {
	case e.monthFirst > 0 && e.monthFirst >= majority*e.dayFirst:
		return MonthFirst, true
	case e.dayFirst > 0 && e.dayFirst >= majority*e.monthFirst:
		return DayFirst, true
	default:
		return DayFirst, e.either+e.dayFirst+e.monthFirst == 0
	}
}
