package clientlist

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/sales/product"
)

// Membership is a membership as its list has it. What the list does not say is zero.
type Membership struct {
	Plan        string           `json:"plan"`
	Price       int64            `json:"price"`
	Priced      bool             `json:"-"`
	Interval    product.Interval `json:"billed_every,omitzero"`
	StartsOn    date.Date        `json:"starts_on,omitempty"`
	PaidUntil   date.Date        `json:"paid_until,omitempty"`
	NextPayment date.Date        `json:"next_payment,omitempty"`
	EndsOn      date.Date        `json:"ends_on,omitempty"`
	// Ends means that it does not renew for ever. It then has PaymentsLeft if that is counted, or else runs to EndsOn.
	Ends         bool                  `json:"ends,omitempty"`
	Counted      bool                  `json:"-"`
	PaymentsLeft int                   `json:"-"`
	Ended        bool                  `json:"ended,omitempty"`
	Payer        Mention               `json:"payer,omitzero"`
	Collection   membership.Collection `json:"collection,omitempty"`
	Pauses       []membership.Pause    `json:"pauses,omitempty"`
	NextPlan     string                `json:"-"`
	NextPrice    int64                 `json:"-"`
}

const (
	running = "running"
	paused  = "paused"
	notice  = "notice"
	ended   = "ended"
)

var (
	membershipStatuses = words(map[string]string{
		running: "active, current, running, pending, past due, overdue, trial, trialing, aktiv, laufend, actif, " +
			"en cours, attivo, attiva",
		paused: "paused, frozen, on hold, hold, suspended, pausiert, sistiert, en pause, suspendu, in pausa, sospeso",
		notice: "cancelled, canceled, gekündigt, résilié, annulé, disdetto, annullato",
		ended: "ended, expired, terminated, inactive, completed, beendet, abgelaufen, inaktiv, terminé, expiré, " +
			"inactif, scaduto, terminato, inattivo",
	})
	collections = words(map[membership.Collection]string{
		membership.ByInvoice: "invoice, bill, bank transfer, transfer, rechnung, qr-rechnung, überweisung, facture, " +
			"virement, fattura, bonifico",
		membership.ByWallet: "wallet, guthaben",
		membership.Free:     "free, complimentary, comp, gratis, kostenlos, gratuit, gratuito",
	})
	intervalWords = words(map[product.Interval]string{
		{IntervalUnit: product.Week, IntervalCount: 1}: "week, weeks, weekly, woche, wochen, wöchentlich, semaine, " +
			"semaines, hebdomadaire, settimana, settimane, settimanale",
		{IntervalUnit: product.Week, IntervalCount: 2}: "biweekly, fortnightly, fortnight, zweiwöchentlich",
		{IntervalUnit: product.Month, IntervalCount: 1}: "month, months, monthly, mo, monat, monate, monaten, " +
			"monatlich, mtl, monatsabo, mois, mensuel, mensuelle, mese, mesi, mensile",
		{IntervalUnit: product.Month, IntervalCount: 3}: "quarter, quarterly, quartal, quartalsweise, quartalsabo, " +
			"vierteljährlich, trimestre, trimestriel, trimestrielle, trimestrale",
		{IntervalUnit: product.Month, IntervalCount: 6}: "halfyearly, semiannual, semiannually, halbjahr, " +
			"halbjährlich, halbjahresabo, semester, semestre, semestriel, semestrielle, semestrale",
		{IntervalUnit: product.Year, IntervalCount: 1}: "year, years, yearly, annual, annually, jahr, jahre, " +
			"jährlich, jahresabo, jahreskarte, an, ans, année, annuel, annuelle, anno, anni, annuale",
	})
	intervalPart   = regexp.MustCompile(`\d{1,3}|\pL+`)
	intervalJoints = strings.NewReplacer("bi-", "bi", "half-", "half", "half ", "half", "semi-", "semi",
		"semi ", "semi")
	errNoInterval = fault.New(fault.Invalid, "This is not an interval, such as monthly, yearly or 3 months")
)

// ParseInterval reads how often a membership is billed: monthly, "every 2 weeks", "1 Jahr".
func ParseInterval(value string) (product.Interval, error) {
	if interval, known := intervalWords(value); known {
		return interval, nil
	}
	times := 1
	for _, part := range intervalPart.FindAllString(intervalJoints.Replace(strings.ToLower(value)), 12) {
		interval, known := intervalWords(part)
		n, err := strconv.Atoi(part)
		switch {
		case err == nil:
			times = n
		case part == "other":
			times = 2
		case part == "twice", part == "x", part == "times", part == "mal":
			return product.Interval{}, errNoInterval
		case part == "days" && times%7 == 0:
			interval, times, known = product.Interval{IntervalUnit: product.Week, IntervalCount: 1}, times/7, true
		}
		interval.IntervalCount *= times
		if known && interval.IntervalCount >= 1 && interval.IntervalCount <= maxIntervalCount {
			return interval, nil
		}
	}
	return product.Interval{}, errNoInterval
}

const maxIntervalCount = 52

func isCompleted(nextPayment string) bool { return fold(nextPayment) == "contractcompleted" }

func (r *reading) readMembership(m *Membership) {
	*m = Membership{
		Plan: r.name(Product), Interval: read(r, Interval, ParseInterval), Payer: read(r, Payer, r.parseMention),
		StartsOn: r.day(StartsOn), PaidUntil: r.day(PaidUntil), NextPayment: r.day(NextPayment), EndsOn: r.day(EndsOn),
		NextPlan: r.name(NextProduct),
	}
	r.require(Product, m.Plan != "")
	r.require(StartsOn, m.StartsOn+m.PaidUntil+m.NextPayment != "")
	m.Price, m.Priced = r.price(Price)
	m.NextPrice, _ = r.price(NextPrice)
	m.Collection, _ = collections(read(r, Collection, asItIs))
	if times, given := r.count(IntervalCount); given && m.Interval.IntervalCount == 1 {
		m.Interval.IntervalCount = times
		if times < 1 || times > maxIntervalCount {
			r.complain(IntervalCount, r.NameOf(IntervalCount), errNoInterval)
		}
	}
	r.readPauses(m)
	r.readEnding(m)
}

func (r *reading) readEnding(m *Membership) {
	renews := r.answer(AutoRenew)
	m.PaymentsLeft, m.Counted = r.count(PaymentsLeft)
	m.PaymentsLeft = max(0, m.PaymentsLeft)
	m.Ends = m.EndsOn != "" || m.PaymentsLeft > 0
	if renews != nil && (!r.own || !m.Counted) {
		m.Ends = !*renews
	}
	if isCompleted(read(r, NextPayment, asItIs)) {
		// All of its term is paid. One that was to renew would have a next payment by now.
		m.PaymentsLeft, m.Counted, m.PaidUntil = 0, true, cmp.Or(m.PaidUntil, m.EndsOn)
		m.Ended = m.PaidUntil < r.rules.Today()
	}
	status := read(r, Status, func(value string) (string, error) {
		status, known := membershipStatuses(value)
		if !known {
			return "", fault.New(fault.Invalid, "Kith does not know this status. Write active, paused or cancelled.")
		}
		return status, nil
	})
	switch status {
	case ended:
		m.Ended = true
	case notice:
		m.Ends, m.Counted, m.PaymentsLeft = true, m.EndsOn == "", 0
		m.Ended = m.EndsOn+m.PaidUntil+m.NextPayment == ""
	case paused:
		r.require(PauseUntil, len(m.Pauses) > 0)
	}
}

var errPause = fault.New(fault.Invalid, "A pause needs its first and its last day, in that order")

func (r *reading) readPauses(m *Membership) {
	for written := range strings.FieldsSeq(read(r, Pauses, asItIs)) {
		first, last, _ := strings.Cut(written, "/")
		from, _ := date.Parse("", first)
		until, _ := date.Parse("", last)
		if from == "" || until < from {
			r.complain(Pauses, r.NameOf(Pauses), errPause)
			return
		}
		m.AddPause(membership.Pause{StartsOn: from, ResumesOn: until.AddDays(1)})
	}
	from, until, resumes := r.day(PauseFrom), r.day(PauseUntil), r.day(ResumesOn)
	if until != "" {
		resumes = until.AddDays(1)
	}
	if until != "" && until == m.NextPayment && until > from { // so the list means the first day back
		resumes = until
	}
	if from == "" && resumes != "" && !r.Maps(PauseFrom) {
		from = min(r.rules.Today(), resumes.AddDays(-1))
	}
	switch {
	case from+resumes == "":
	case from == "" || resumes <= from:
		r.complain(PauseUntil, cmp.Or(r.NameOf(PauseUntil), r.NameOf(PauseFrom)), errPause)
	default:
		m.AddPause(membership.Pause{StartsOn: from, ResumesOn: resumes})
	}
}

// maxPauses is what a membership keeps of its latest ones.
const maxPauses = 100

// AddPause keeps the pauses in order, and joins those that overlap.
func (m *Membership) AddPause(pause membership.Pause) {
	m.Pauses = slices.DeleteFunc(slices.Clone(m.Pauses), func(other membership.Pause) bool {
		overlaps := other.StartsOn < pause.ResumesOn && pause.StartsOn < other.ResumesOn
		if overlaps {
			pause.StartsOn, pause.ResumesOn = min(pause.StartsOn, other.StartsOn), max(pause.ResumesOn, other.ResumesOn)
		}
		return overlaps
	})
	m.Pauses = append(m.Pauses, pause)
	slices.SortFunc(m.Pauses, func(a, b membership.Pause) int { return cmp.Compare(a.StartsOn, b.StartsOn) })
	m.Pauses = m.Pauses[max(0, len(m.Pauses)-maxPauses):]
}
