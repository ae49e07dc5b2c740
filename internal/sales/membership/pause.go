package membership

import (
	"cmp"
	"slices"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
)

const (
	daysPerYear = 366
	maxPauses   = 24 // within a year either way
)

// Pause is a window without access. When it begins, the next renewal moves back by its length.
type Pause struct {
	StartsOn  date.Date `json:"starts_on"`
	ResumesOn date.Date `json:"resumes_on" doc:"The first day with access again"`
	Begun     bool      `json:"begun"`
	Closure   bool      `json:"closure,omitempty" doc:"The organisation is closed; it counts against no limit"`
}

func (p Pause) days() int                 { return p.StartsOn.DaysUntil(p.ResumesOn) }
func (p Pause) covers(day date.Date) bool { return p.StartsOn <= day && day < p.ResumesOn }

// Window asks for a pause.
type Window struct {
	StartsOn  string `json:"starts_on,omitempty" doc:"Today by default"`
	ResumesOn string `json:"resumes_on"`
}

// AddPause plans a pause. The limit, if there is one, is on the days of all pauses that start within a year of it.
func (m *Membership) AddPause(w Window, today date.Date, limit *int) error {
	startsOn, err := date.Parse("starts_on", w.StartsOn)
	if err != nil {
		return err
	}
	resumesOn, err := date.Parse("resumes_on", w.ResumesOn)
	if err != nil {
		return err
	}
	pause := Pause{StartsOn: cmp.Or(startsOn, today), ResumesOn: resumesOn}
	switch {
	case m.Status != Active && m.Status != Paused:
		return fault.New(fault.Conflict, "A membership that is %s cannot be paused", m.Status)
	case pause.StartsOn < today || pause.StartsOn > today.AddDays(daysPerYear):
		return fault.Field("starts_on", "starts_on must be from today to a year ahead")
	case pause.ResumesOn <= pause.StartsOn || pause.days() > daysPerYear:
		return fault.Field("resumes_on", "resumes_on must be 1 to %d days after starts_on", daysPerYear)
	}
	taken, count := 0, 0
	for _, other := range m.Pauses {
		if other.StartsOn < pause.ResumesOn && pause.StartsOn < other.ResumesOn {
			return fault.Field("starts_on", "This overlaps the pause from %s", other.StartsOn)
		}
		if !other.Closure && other.StartsOn.AddMonths(12) > pause.StartsOn {
			taken, count = taken+other.days(), count+1
		}
	}
	if count >= maxPauses {
		return fault.New(fault.Conflict, "A membership can have at most %d pauses within a year", maxPauses)
	}
	if limit != nil && taken+pause.days() > *limit {
		return fault.Field("resumes_on", "This plan allows %d days of pause within a year, of which %d are left",
			*limit, max(0, *limit-taken))
	}
	m.insertPause(pause)
	return nil
}

func (m *Membership) insertPause(pause Pause) {
	m.Pauses = append(m.Pauses, pause)
	slices.SortFunc(m.Pauses, func(a, b Pause) int { return cmp.Compare(a.StartsOn, b.StartsOn) })
}

// PauseFor pauses the membership on those days of a closure on which it would give access, and reports whether there
// are any.
func (m *Membership) PauseFor(closure date.Span) bool {
	closure.From = max(closure.From, m.StartsOn)
	if m.Ending() && m.LastDay() < closure.From {
		return false
	}
	paused := make([]date.Span, len(m.Pauses))
	for i, p := range m.Pauses {
		paused[i] = date.Span{From: p.StartsOn, Until: p.ResumesOn}
	}
	gaps := closure.Without(paused)
	for _, gap := range gaps {
		m.insertPause(Pause{StartsOn: gap.From, ResumesOn: gap.Until, Closure: true})
	}
	return len(gaps) > 0
}

// duePause returns the next pause if it is due to begin before the next renewal.
func (m *Membership) duePause(today date.Date) *Pause {
	i := slices.IndexFunc(m.Pauses, func(p Pause) bool { return !p.Begun })
	if i < 0 || m.Pauses[i].StartsOn > min(today, m.RenewsOn) {
		return nil
	}
	return &m.Pauses[i]
}

// BeginPause starts the next pause if it is due, and reports whether it did.
func (m *Membership) BeginPause(today date.Date) bool {
	pause := m.duePause(today)
	if pause == nil {
		return false
	}
	pause.Begun = true
	m.Reanchor(m.RenewsOn.AddDays(pause.days()))
	return true
}

// Resume ends the pause under way and gives its unused days back, or else drops the next planned one.
func (m *Membership) Resume(today date.Date) error {
	return m.resume(today, func(p Pause) bool { return p.ResumesOn > today })
}

// ResumeOwn is Resume for the member, who cannot shorten a closure.
func (m *Membership) ResumeOwn(today date.Date) error {
	return m.resume(today, func(p Pause) bool { return p.ResumesOn > today && !p.Closure })
}

func (m *Membership) resume(today date.Date, wanted func(Pause) bool) error {
	i := slices.IndexFunc(m.Pauses, wanted)
	if i < 0 {
		return fault.New(fault.Conflict, "This membership has no pause under way or planned")
	}
	pause := &m.Pauses[i]
	if pause.Begun {
		m.Reanchor(m.RenewsOn.AddDays(-today.DaysUntil(pause.ResumesOn)))
	}
	pause.ResumesOn = today
	if pause.days() <= 0 {
		m.Pauses = slices.Delete(m.Pauses, i, i+1)
	}
	return nil
}
