// Package model is a studio as the manual describes it, in plain Go and whole days. It shares no code with Kith.
// The year's test makes each move in both, and compares their books.
//
// To add a feature, give the studio its state and its moves, add what happens by itself to NextDay and what can be
// seen to Books. Then add the move and the reading to test/sales/year_*_test.go.
package model

import (
	"time"
)

// The studio's settings.
const (
	Admin        = "admin@example.com"
	PaymentDays  = 10
	SuspendAfter = 3
	GraceDays    = 30
	DropIn       = 2800 // the price of one class
)

// RetryDays count from the first failure.
var RetryDays = []int{3, 7, 14}

// ReminderDays count from the day on which an invoice was due.
var ReminderDays = []int{2, 9}

// Day counts calendar days from 1970.
type Day int

const secondsPerDay = 24 * 60 * 60

// Date returns a day of the calendar.
func Date(year int, month time.Month, day int) Day {
	return Day(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

func (d Day) midnight() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

func (d Day) String() string { return d.midnight().Format(time.DateOnly) }

// At returns an hour of the day in a time zone.
func (d Day) At(hour int, zone *time.Location) time.Time {
	year, month, day := d.midnight().Date()
	return time.Date(year, month, day, hour, 0, 0, 0, zone)
}

// plusMonths returns the same day of a later month, or that month's last.
func (d Day) plusMonths(months int) Day {
	year, month, day := d.midnight().Date()
	month += time.Month(months)
	return min(Date(year, month, day), Date(year, month+1, 0))
}

// share returns a part of an amount, rounded half up.
func share(amount int64, part, whole int) int64 {
	return (2*amount*int64(part) + int64(whole)) / (2 * int64(whole))
}

// Studio is everything that has happened so far. The IDs in it are Kith's, and are there for the caller.
type Studio struct {
	Today       Day
	People      []*Person
	Memberships []*Membership
	Passes      []*Pass
	Bookings    []*Booking
	Series      Series
	Orders      []*Order
	Transfers   []*Transfer
	GiftCards   []*GiftCard

	cardCharges []int64
	mail        []letter
}

type letter struct {
	day      Day
	to, kind string
	amount   int64
}

func (s *Studio) send(to, kind string, amount int64) {
	s.mail = append(s.mail, letter{s.Today, to, kind, amount})
}

// NextDay lets a night pass.
func (s *Studio) NextDay() {
	s.remindOfBookings()
	s.Today++
	s.PlanSeries()
	for _, p := range s.People {
		if p.State == Hidden && s.Today >= p.hiddenOn+GraceDays {
			p.State, p.Wallet = Erased, 0
			s.emptyMailbox(p)
		}
	}
	s.reviewAll()
	s.ServeWaitingLists()
	s.remind()
	s.WarnOfExpiry()
}
