package date

import "time"

// AddDays returns the day that lies a number of days later.
func (d Date) AddDays(days int) Date { return Of(d.Start(time.UTC).AddDate(0, 0, days)) }

// AddMonths returns the same day of a later month, or that month's last day if it is too short.
func (d Date) AddMonths(months int) Date {
	year, month, day := d.Start(time.UTC).Date()
	last := time.Date(year, month+time.Month(months)+1, 0, 0, 0, 0, 0, time.UTC)
	return Of(last.AddDate(0, 0, min(0, day-last.Day())))
}

// DaysUntil returns the number of days from d to a later day.
func (d Date) DaysUntil(later Date) int {
	return int((later.Start(time.UTC).Unix() - d.Start(time.UTC).Unix()) / (24 * 60 * 60))
}

// YearsUntil returns the age on a later day of someone born on d.
func (d Date) YearsUntil(later Date) int {
	years := later.Start(time.UTC).Year() - d.Start(time.UTC).Year()
	if later[len("2006-"):] < d[len("2006-"):] {
		years--
	}
	return years
}

// Weekday returns the day of the week, from 1 for Monday to 7 for Sunday.
func (d Date) Weekday() int { return (int(d.Start(time.UTC).Weekday())+6)%7 + 1 }

// Monday returns the first day of the day's week.
func (d Date) Monday() Date { return d.AddDays(1 - d.Weekday()) }
