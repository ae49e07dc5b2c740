package automation

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// checkJSON checks a valid definition, with some of its parts replaced. None of them may need the database.
func checkJSON(t *testing.T, parts string) error {
	t.Helper()
	d := Definition{Trigger: Trigger{Kind: OnEvent, Event: "booking.created"}, Steps: []Step{{Wait: &Wait{Days: 1}}}}
	if strings.Contains(parts, `"trigger"`) {
		d.Trigger = Trigger{}
	}
	if strings.Contains(parts, `"steps"`) {
		d.Steps = nil
	}
	require.NoError(t, json.Unmarshal([]byte("{"+parts+"}"), &d))
	return d.check(&postgres.Tx{})
}

func TestWhichStepsAreRefused(t *testing.T) {
	for step, refusal := range map[string]string{
		`{"wait":{"minutes":1}}`:                            "",
		`{"condition":{"field":"nps","op":"gt","value":8}}`: "",
		`{"grant":{"points":5,"credit":1000000}}`:           "",
		`{"alert":{"text":"Call","roles":["manager"]}}`:     "",

		`{}`: "a step must have exactly one of",
		`{"wait":{"days":1},"alert":{"text":"Call"}}`:      "a step must have exactly one of",
		`{"wait":{"days":1},"ask_review":true}`:            "ask_review needs a message",
		`{"wait":{}}`:                                      "wait needs days, hours or minutes",
		`{"wait":{"days":1,"hours":-1}}`:                   "hours must be 0 to 10000",
		`{"wait":{"days":1},"if":{"field":"age"}}`:         `There is no field "age"`,
		`{"condition":{"field":"age"}}`:                    `There is no field "age"`,
		`{"grant":{}}`:                                     "grant needs points",
		`{"grant":{"credit":1000001}}`:                     "a credit of up to 1000000 minor units",
		`{"grant":{"points":-1}}`:                          "points, xp and coins must be 0 to",
		`{"alert":{"text":" "}}`:                           "text must not be empty",
		`{"alert":{"text":"Call","roles":["instructor"]}}`: "roles must be one of",
	} {
		t.Run(step, func(t *testing.T) {
			err := checkJSON(t, `"steps":[{"wait":{"days":1}},`+step+`]`)
			if refusal == "" {
				assert.NoError(t, err)
				return
			}
			assert.Equal(t, "definition/steps/1", fault.From(err).Field)
			assert.Regexp(t, "^Step 2: ", fault.From(err).Message)
			assert.Contains(t, fault.From(err).Message, refusal)
		})
	}
}

func TestWhereADefinitionIsRefused(t *testing.T) {
	tooMany := `"steps":[{"wait":{"days":1}}` + strings.Repeat(`,{"wait":{"days":1}}`, maxSteps) + "]"
	for parts, at := range map[string]string{
		`"trigger":{"kind":"date","date":"birthday","days":-7}`:    "",
		`"trigger":{"kind":"date","date":"sign_up"}`:               "trigger/date",
		`"trigger":{"kind":"date","date":"last_visit","days":-7}`:  "trigger/days",
		`"trigger":{"kind":"date","date":"birthday","hours":24}`:   "trigger/hours",
		`"trigger":{"kind":"date","date":"birthday","first":true}`: "trigger/kind",
		`"trigger":{"kind":"event","event":"booking.made"}`:        "trigger/event",
		`"trigger":{"kind":"daily"}`:                               "trigger/kind",

		`"audience":{"field":"age"}`:         "audience/field",
		`"exit":{"events":["booking.made"]}`: "exit/events",
		`"exit":{"leaves_segment":true}`:     "exit/leaves_segment",
		`"goal":["booking.made"]`:            "goal",
		`"reentry":{"after_days":-1}`:        "reentry/after_days",
		`"steps":[]`:                         "steps",
		tooMany:                              "steps",
	} {
		err := checkJSON(t, parts)
		if at == "" {
			assert.NoError(t, err, parts)
			continue
		}
		assert.Equal(t, "definition/"+at, fault.From(err).Field, parts)
	}
}

func TestAMisspeltExitRuleIsRefused(t *testing.T) {
	err := json.Unmarshal([]byte(`{"exit":{"event":["booking.created"]}}`), new(Definition))
	assert.ErrorContains(t, err, "unknown field")
}

func TestAWaitCountsFromWhenItIsReached(t *testing.T) {
	tx := &postgres.Tx{Now: time.Date(2026, 4, 1, 10, 0, 0, 0, time.UTC)}
	for wait, want := range map[Wait]string{
		{Minutes: 90}:                    "2026-04-01 11:30:00",
		{Hours: 48}:                      "2026-04-03 10:00:00",
		{Days: 30, Hours: 2, Minutes: 5}: "2026-05-01 12:05:00",
	} {
		j := &Journey{Status: Running, DueAt: tx.Now.Add(-time.Hour)}
		require.NoError(t, Service{}.runStep(tx, j, Step{Wait: &wait}, &customer.Customer{}, "Welcome"))
		assert.Equal(t, want, j.DueAt.Format(time.DateTime))
	}
}

func TestAReviewLinkGoesIntoOneMessageOnly(t *testing.T) {
	step := Step{Message: &message.Composition{Values: message.Values{"class": "Yoga"}}}
	assert.Equal(t, message.Values{"class": "Yoga"}, step.composition("link").Values)

	step.AskReview = true
	assert.Equal(t, message.Values{"class": "Yoga", "review_link": "link"}, step.composition("link").Values)
	assert.Equal(t, message.Values{"class": "Yoga"}, step.Message.Values, "the definition stays as it was")
}

func TestWhichEventsEndAJourney(t *testing.T) {
	own, other := uuid.New(), uuid.New()
	d := Definition{
		Trigger: Trigger{Kind: OnSegmentEntry, SegmentID: own},
		Exit:    Exit{Events: []string{"booking.created"}, LeavesSegment: true},
	}
	assert.True(t, d.exitsOn(event.Event{Type: "booking.created", EntityID: other}))
	assert.False(t, d.exitsOn(event.Event{Type: "booking.cancelled", EntityID: other}))
	assert.True(t, d.exitsOn(event.Event{Type: segment.Exited, EntityID: own}))
	assert.False(t, d.exitsOn(event.Event{Type: segment.Exited, EntityID: other}))
	assert.False(t, d.exitsOn(event.Event{Type: segment.Entered, EntityID: own}))

	d.Trigger.Kind = OnSegmentExit
	assert.True(t, d.exitsOn(event.Event{Type: segment.Entered, EntityID: own}))
	assert.False(t, d.exitsOn(event.Event{Type: segment.Exited, EntityID: own}))
}

func TestWhenADateFires(t *testing.T) {
	// In Zurich this is 00:30 on 28 March, the day before the clocks go forward.
	anchor := time.Date(2026, 3, 27, 23, 30, 0, 0, time.UTC)
	for _, tc := range []struct {
		trigger Trigger
		zone    string
		day     date.Date
		wantUTC string
	}{
		{trigger: Trigger{Date: LastVisit, Hours: 10}, zone: "Europe/Zurich", wantUTC: "03-28 09:00"},
		{trigger: Trigger{Date: LastVisit, Days: 1, Hours: 10}, zone: "Europe/Zurich", wantUTC: "03-29 08:00"},
		{trigger: Trigger{Date: SignUp, Days: 1, Hours: 10}, zone: "America/New_York", wantUTC: "03-28 14:00"},
		{trigger: Trigger{Date: VisitEnd, Days: 2, Hours: 2}, zone: "Europe/Zurich", wantUTC: "03-30 01:30"},
		{trigger: Trigger{Date: Birthday, Hours: 9}, zone: "Asia/Jakarta", day: "2026-05-15", wantUTC: "05-15 02:00"},
	} {
		due := tc.trigger.due(dated{Occasion: occasion{AnchorAt: &anchor}, Day: tc.day}, date.Zone(tc.zone))
		assert.Equal(t, tc.wantUTC, due.UTC().Format("01-02 15:04"), "%+v", tc)
	}
}

func TestWhoseBirthdayFiresOnADay(t *testing.T) {
	for _, tc := range []struct {
		day  date.Date
		days int
		want []string // month and day, and the birthday's year
	}{
		{day: "2026-05-15", want: []string{"0515 2026"}},
		{day: "2026-02-28", want: []string{"0228 2026", "0229 2026"}},
		{day: "2028-02-28", want: []string{"0228 2028"}},
		{day: "2028-02-29", want: []string{"0229 2028"}},
		{day: "2026-12-28", days: -7, want: []string{"0104 2027"}},
	} {
		keys, days, years := Trigger{Date: Birthday, Days: tc.days}.birthdays(tc.day, tc.day)
		var got []string
		for i := range keys {
			got = append(got, keys[i]+" "+years[i])
			assert.EqualValues(t, tc.day, days[i])
		}
		assert.Equal(t, tc.want, got, tc.day)
	}
}
