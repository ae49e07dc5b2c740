package sales_test

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/invariant"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/model"
)

const usualSeed = 1

var zurich = date.Zone("Europe/Zurich")

// A year plays the same moves in a sandbox, through the API, and in the model.
type year struct {
	*kithtest.Org
	stripe *fakeStripe
	studio *model.Studio
	random *rand.Rand

	plans              []*model.Plan
	passProduct, yinID string
	seriesID           string
	giftCardProduct    string
	cards              map[*model.Person]card
	played             map[string]int
	diary              model.Books
}

// TestAYearInASandbox plays 80 days. KITH_YEAR_DAYS=365 plays the whole year, and KITH_YEAR_SEED another one.
func TestAYearInASandbox(t *testing.T) {
	t.Parallel()
	seed := setting(t, "KITH_YEAR_SEED", usualSeed)
	y := openStudio(t, seed)
	first := date.Date(y.studio.Today.String())
	last := y.studio.Today + model.Day(setting(t, "KITH_YEAR_DAYS", 80))
	for y.studio.Today < last {
		for range 1 + y.random.IntN(5) {
			y.play()
			y.studio.ServeWaitingLists()
			y.studio.WarnOfExpiry()
			y.AdvanceTo(y.Now().Add(automation.SweepInterval))
			y.compare()
		}
		y.wait(1 + y.random.IntN(5))
	}
	y.windDown()
	y.checkMonths(first)
	t.Log(y.played)
	assert.ElementsMatch(t, slices.Collect(maps.Keys(moves)), slices.Collect(maps.Keys(y.played)), "moves played")
	require.NoError(t, invariant.Check(t.Context(), y.Kith.App, func(v invariant.Violation) { t.Error(v) }))
	if seed == usualSeed {
		happened := kithtest.Query[string](t, y.Kith, "SELECT DISTINCT action FROM audit_entries")
		assert.Subset(t, happened, turns, "a new move has changed the story: choose a seed that has all its turns")
	}
}

// turns are what the usual seed must lead to, although no move asks for them.
var turns = []string{
	"MEMBERSHIP_RENEWED", "MEMBERSHIP_PAUSED", "MEMBERSHIP_RESUMED", "MEMBERSHIP_PAYMENT_FAILED",
	"MEMBERSHIP_SUSPENDED", "MEMBERSHIP_RECOVERED", "MEMBERSHIP_DUNNING_FAILED", "PAYMENT_FAILED", "PASS_EXPIRED",
	"ORDER_REMINDED", "PASS_EXTENDED", "MEMBERSHIP_PRICE_CHANGE_PLANNED", "ORDER_REOPENED", "GIFT_CARD_EXPIRED",
	"WAITING_ENTRY_BOOKED", "WAITING_ENTRY_EXPIRED",
}

func setting(t *testing.T, name string, otherwise int) int {
	value, err := strconv.Atoi(cmp.Or(os.Getenv(name), strconv.Itoa(otherwise)))
	require.NoError(t, err, name)
	return value
}

// openStudio begins at noon on 29 January, so that the first members meet a short February. It avoids leap years, so
// that a seed plays the same days whenever it is run.
func openStudio(t *testing.T, seed int) *year {
	stripe := newStripe(t)
	// Half a day less of grace ends an erasure at night, where the model, which knows only days, has it.
	grace := model.GraceDays*day - day/2
	k := kithtest.Start(t, "KITH_STRIPE_URL="+stripe.URL, "KITH_ERASURE_GRACE="+grace.String())
	y := &year{
		Org: stripe.connect(k.NewSandbox(t)), stripe: stripe, random: rand.New(rand.NewPCG(uint64(seed), 0)),
		cards: map[*model.Person]card{}, played: map[string]int{},
		plans: []*model.Plan{
			{Name: "Basic", Price: 5900, Months: 1, Classes: 2, TrialDays: 7},
			{Name: "Unlimited", Price: 14_900, Months: 1, MinimumPeriods: 3, NoticeDays: 20},
			{Name: "Quarter", Price: 16_500, Months: 3, FirstPrice: 9900},
		},
	}
	next := y.Now().Year() + 1
	if next%4 == 0 {
		next++
	}
	y.studio = &model.Studio{Today: model.Date(next, time.January, 29)}
	y.AdvanceTo(y.studio.Today.At(12, zurich))
	configure(y.Org, JSON{
		"payment_days": model.PaymentDays, "retry_days": model.RetryDays, "suspend_after_failures": model.SuspendAfter,
		"reminder_days": model.ReminderDays, "vat_rate": 810, "pass_before_payment": true,
	})
	stripe.do(func() { stripe.inactive = "twint" })
	runsOut := y.Get("/api/v1/automations?filter[preset]=pass_runs_out").Is(200).Text("data.0.id")
	y.Update("automations", runsOut, JSON{"active": true}).Is(200)
	y.UseAccount(kithtest.IBAN)
	for _, plan := range y.plans {
		plan.ID = y.Create("products", JSON{
			"name": plan.Name, "kind": "membership", "price": plan.Price, "interval_count": plan.Months,
			"credits": plan.Classes, "minimum_periods": plan.MinimumPeriods, "notice_days": plan.NoticeDays,
			"trial_days": plan.TrialDays, "intro_price": plan.FirstPrice, "intro_periods": min(1, plan.FirstPrice),
		})
	}
	y.passProduct = y.Create("products", JSON{
		"name": model.PassName, "kind": "pass", "price": model.PassPrice,
		"credits": model.PassCredits, "validity_days": model.PassDays,
	})
	y.giftCardProduct = y.Create("products", JSON{
		"name": model.GiftCardName, "kind": "gift_card", "price": model.GiftCardPrice,
		"validity_days": model.GiftCardDays,
	})
	y.yinID = y.Create("services", JSON{"name": model.ClassName, "price": model.DropIn})
	y.openSeries()
	for range 7 {
		y.signUp()
		y.join()
	}
	y.AdvanceTo(y.Now().Add(time.Minute))
	y.compare()
	return y
}

// wait lets days pass in one advance.
func (y *year) wait(days int) {
	for range days {
		y.studio.NextDay()
	}
	y.AdvanceTo(y.studio.Today.At(12, zurich))
	y.compare()
}

// windDown begins some pauses and passes, and leaves the studio alone until all that it has begun has run its course.
func (y *year) windDown() {
	for range 3 {
		y.pause()
		y.buyPass()
	}
	y.closeStudio()
	y.studio.ServeWaitingLists()
	y.studio.WarnOfExpiry()
	// One last member misses a renewal and catches up, so that every seed has a recovery.
	const untilOverdue = 33
	p, plan := y.studio.SignUp("late@example.com", model.NoCard), y.plans[1]
	p.ID = y.SignUp(JSON{"email": p.Email}).ID
	y.credit(p, plan.Price)
	y.studio.Join(p, plan, model.ByWallet).ID = y.Create("plan-subscriptions", JSON{"collection": "wallet"},
		of(p), kithtest.To("product", "products", plan.ID))
	y.wait(untilOverdue)
	y.credit(p, plan.Price)
	y.wait(model.PassDays + 8 - untilOverdue)
}

// checkMonths holds each month's report against the dashboard, the export and the ledgers.
func (y *year) checkMonths(first date.Date) {
	var revenue, openItems int64
	for month := first[:8] + "01"; month <= date.Date(y.studio.Today.String()); month = month.AddMonths(1) {
		report := assertFiguresAgree(y.Org, string(month[:7]))
		revenue, openItems = revenue+report.Get("revenue").Int(), report.Get("outstanding.open_items").Int()
	}
	assert.Equal(y.T, y.studio.OpenItems(), openItems, "the open items of the last month")
	assert.Positive(y.T, revenue)
}

// play makes one move. Those that have not been made yet come first, so that a short year has them all.
func (y *year) play() {
	var names []string
	for _, name := range slices.Sorted(maps.Keys(moves)) {
		names = append(names, slices.Repeat([]string{name}, moves[name].weight)...)
	}
	y.random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	slices.SortStableFunc(names, func(a, b string) int { return min(y.played[a], 1) - min(y.played[b], 1) })
	for _, name := range names {
		if moves[name].make(y) {
			y.played[name]++
			return
		}
	}
}

// note writes a move into the diary, which a failure prints.
func (y *year) note(words ...any) {
	y.diary.Add(append([]any{y.studio.Today}, words...)...)
}

func (y *year) story() string {
	return "on " + y.studio.Today.String() + ", after\n" + y.diary.String()
}

// expect checks that Kith has accepted a move if the model did, and refused it otherwise.
func (y *year) expect(allowed bool, r *kithtest.Response) *kithtest.Response {
	y.T.Helper()
	class := map[bool]int{true: 2, false: 4}[allowed]
	require.Equal(y.T, class, r.Status/100, "%s\n%s", r, y.story())
	return r
}

func (y *year) compare() {
	y.T.Helper()
	y.findPlaces()
	predicted, found := y.studio.Books(), y.books()
	if missing, extra := predicted.Without(found), found.Without(predicted); len(missing)+len(extra) > 0 {
		y.T.Fatalf("%s\n\nonly in the model:\n%s\n\nonly in Kith:\n%s", y.story(), missing, extra)
	}
}

// oneOf returns one of the things that fit, or nil.
func oneOf[T any](y *year, all []*T, fits func(*T) bool) *T {
	fitting := slices.DeleteFunc(slices.Clone(all), func(thing *T) bool { return !fits(thing) })
	if len(fitting) == 0 {
		return nil
	}
	return fitting[y.random.IntN(len(fitting))]
}

func (y *year) oneIn(n int) bool { return y.random.IntN(n) == 0 }

func (y *year) daysAhead(most int) model.Day {
	return y.studio.Today + model.Day(y.random.IntN(most+1))
}
