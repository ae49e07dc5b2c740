package model

import "slices"

// weeksAhead is for how many weeks, with the present one, the series has classes.
const weeksAhead = 26

// Series is an open-ended class with one place, on Thursday evenings.
type Series struct {
	Hour    int
	Classes []*Class
}

// Class is one Thursday of the series.
type Class struct {
	Day   Day
	Place *Booking
	Line  []*Person

	freed bool // and not yet offered to the line
	gone  bool
}

func (c *Class) leave(p *Person) {
	c.Line = slices.DeleteFunc(c.Line, func(q *Person) bool { return q == p })
}

// PlanSeries adds the classes that have come into view.
func (s *Studio) PlanSeries() {
	// 1 January 1970 was a Thursday.
	monday, next := s.Today-(s.Today+3)%7, (s.Today+6)/7*7
	if n := len(s.Series.Classes); n > 0 {
		next = s.Series.Classes[n-1].Day + 7
	}
	for ; next < monday+7*weeksAhead; next += 7 {
		s.Series.Classes = append(s.Series.Classes, &Class{Day: next})
	}
}

// Coming returns the classes of the series that are still to take place.
func (s *Studio) Coming() []*Class {
	return slices.DeleteFunc(slices.Clone(s.Series.Classes), func(c *Class) bool { return c.gone || c.Day < s.Today })
}

// BookClass is Book for a class of the series. It also returns nil if that is full.
func (s *Studio) BookClass(p *Person, c *Class) *Booking {
	if c.Place == nil {
		s.take(p, c, "booking_confirmed")
		return c.Place
	}
	return nil
}

func (s *Studio) take(p *Person, c *Class, message string) {
	if c.Place = s.book(&Booking{Who: p, Day: c.Day, class: c}, message); c.Place != nil {
		c.leave(p)
	}
}

// Waits reports whether a person is on any waiting list.
func (s *Studio) Waits(p *Person) bool {
	return slices.ContainsFunc(s.Coming(), func(c *Class) bool { return slices.Contains(c.Line, p) })
}

// Wait puts a person on the list of a class, and reports whether that is allowed.
func (*Studio) Wait(p *Person, c *Class) bool {
	if c.Place == nil || c.Place.Who == p {
		return false
	}
	c.Line = append(c.Line, p)
	return true
}

// ServeWaitingLists gives each place that has come free to the first in line who can pay for it.
func (s *Studio) ServeWaitingLists() {
	for _, c := range s.Coming() {
		for _, p := range slices.Clone(c.Line) {
			if c.freed && c.Place == nil {
				s.take(p, c, "waiting_list_place")
			}
		}
		c.freed = false
	}
}

// mergeWaiting leaves the target the earlier turn, and none in a class that they have a place in.
func (s *Studio) mergeWaiting(source, target *Person) {
	for _, c := range s.Coming() {
		var line []*Person
		for _, p := range c.Line {
			if p == source {
				p = target
			}
			if !slices.Contains(line, p) && (c.Place == nil || c.Place.Who != p) {
				line = append(line, p)
			}
		}
		c.Line = line
	}
}

// CallOff takes a class off the timetable, as a holiday on its day does too.
func (s *Studio) CallOff(c *Class) {
	c.gone = true
	if c.Place != nil {
		s.cancelBooking(c.Place, "class_called_off")
	}
	for _, p := range c.Line {
		s.send(p.Email, "class_called_off", 0)
	}
}

// MoveSeries gives all coming classes another hour of the evening.
func (s *Studio) MoveSeries(hour int) {
	s.Series.Hour = hour
	for _, c := range s.Coming() {
		if c.Place != nil {
			s.send(c.Place.Who.Email, "booking_changed", 0)
		}
	}
}

// remindOfBookings is what happens in the evening, a day before a class.
func (s *Studio) remindOfBookings() {
	for _, b := range s.Bookings {
		if !b.cancelled && b.Day == s.Today+1 {
			s.send(b.Who.Email, "booking_reminder", 0)
		}
	}
}
