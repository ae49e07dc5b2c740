package automation

import (
	"fmt"
	"slices"

	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func mail(template string) *message.Composition {
	return &message.Composition{Channel: message.Email, Template: template}
}

var booked = []string{"booking.created"}

var presets = []Automation{{
	Preset: "welcome", Name: "Welcome series",
	Definition: Definition{
		Trigger: Trigger{Kind: OnEvent, Event: "booking.created", First: true},
		Steps: []Step{
			{Message: mail("welcome")},
			{Wait: &Wait{Days: 3}},
			{Message: mail("welcome_tips")},
			{Wait: &Wait{Days: 7}},
			{Message: mail("welcome_next"), If: new(segment.Compare("has_booking", segment.Equal, false))},
		},
		Goal: booked,
	},
}, {
	Preset: "win_back", Name: "Win-back at 30, 60 and 90 days",
	Definition: Definition{
		Trigger: Trigger{Kind: OnDate, Date: LastVisit, Days: 30, Hours: 10},
		Steps: []Step{
			{Message: mail("win_back")},
			{Wait: &Wait{Days: 30}},
			{Message: mail("win_back_again")},
			{Wait: &Wait{Days: 30}},
			{Message: mail("win_back_last")},
		},
		Exit: Exit{Events: booked}, Reentry: Reentry{Allowed: true}, Goal: booked,
	},
}, {
	Preset: "birthday", Name: "Birthday perk",
	Definition: Definition{
		Trigger: Trigger{Kind: OnDate, Date: Birthday, Hours: 9},
		Steps:   []Step{{Grant: &Grant{Reward: loyalty.Reward{Points: 100}}}, {Message: mail("birthday")}},
		Reentry: Reentry{Allowed: true}, Goal: booked,
	},
}, {
	Preset: "failed_dunning", Name: "Failed-dunning alert",
	Definition: Definition{
		Trigger: Trigger{Kind: OnEvent, Event: "membership.dunning_failed"},
		Steps: []Step{{Alert: &Alert{
			Text:  "A membership has ended because it could not be collected. A call may win the member back.",
			Roles: actor.Roles{actor.Manager, actor.FrontDesk},
		}}},
		Reentry: Reentry{Allowed: true}, Goal: []string{"membership.created"},
	},
}, {
	Preset: "review_prompt", Name: "Review prompt after class",
	Definition: Definition{
		Trigger: Trigger{Kind: OnDate, Date: VisitEnd, Hours: 2},
		Steps:   []Step{{Message: mail("review_prompt"), AskReview: true}},
		Reentry: Reentry{Allowed: true, AfterDays: 30}, Goal: []string{"review.created"},
	},
}, {
	Preset: "pass_runs_out", Name: "Your pass runs out",
	Definition: Definition{
		Trigger: Trigger{Kind: OnDate, Date: PassExpiry, Days: -14, Hours: 10},
		Steps:   []Step{{Message: mail("pass_runs_out")}},
		Reentry: Reentry{Allowed: true}, Goal: booked,
	},
}}

// EnsurePresets gives the organisation those of Kith's own automations that it lacks, switched off.
// Call it before listing automations.
func EnsurePresets(tx *postgres.Tx) error {
	present, err := postgres.Values[string](tx.Raw("SELECT preset FROM automations WHERE preset <> ''"))
	if err != nil {
		return fmt.Errorf("list the presets: %w", err)
	}
	missing := slices.DeleteFunc(slices.Clone(presets), func(a Automation) bool {
		return slices.Contains(present, a.Preset)
	})
	if len(missing) == 0 {
		return nil
	}
	for i := range missing {
		missing[i].ID = postgres.NewID()
	}
	return tx.AsSystem(func() error { return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(missing).Error })
}
