package studio

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

var challenges = register[loyalty.Challenge, loyalty.ChallengeChanges]{
	Path: "/settings/challenges", Title: "Challenges", New: "New challenge",
	Empty: "Add a challenge, such as five visits in a month, with a reward.", Roles: actor.Managers, Order: "id DESC",
	ID: func(c *loyalty.Challenge) uuid.UUID { return c.ID }, Heads: []string{"Name", "Start", "Ends", "Status"},
	Cells: cells(func(v *panel.Visit, c *loyalty.Challenge) []ui.Cell {
		return []ui.Cell{ui.Text(c.Name), ui.Text(v.Day(c.StartsAt)), ui.Text(v.Day(c.ExpiresAt)), activity(v, c.Active)}
	}),
	Form: func(v *panel.Visit, tx *postgres.Tx, c *loyalty.Challenge) (*panel.Form, error) {
		all, err := postgres.All[loyalty.Badge](tx.Order("name"))
		var awards []ui.Option
		for _, b := range all {
			awards = append(awards, ui.Option{Value: b.Key, Label: b.Name})
		}
		return filled(c, loyalty.Challenge{Listing: catalog.NewListing(), StartsAt: tx.Now},
			nameField, form.Of(form.Area, "description"), form.Of(form.Moment, "starts_at").As("Start").Must().Beside(),
			form.Of(form.Moment, "expires_at").As("Ends").Beside(), activeField,
			form.Set(form.Rows, "steps", form.Of(form.Select, "event", panel.OrNone(events(v))...), form.Of(form.Number, "count").As("How often"), form.Of(form.Hidden, "name")),
			form.Set(form.Group, "reward", number("reward.points", "Points"), number("reward.xp", "XP"), number("reward.coins", "Coins"),
				form.Of(form.Select, "reward.badge", panel.OrNone(awards)...).Beside()),
		), err
	},
	Create: func(v *panel.Visit, tx *postgres.Tx, c loyalty.ChallengeChanges) (*loyalty.Challenge, error) {
		return loyalty.CreateChallenge(tx, withStepNames(v, c))
	},
	Update: func(v *panel.Visit, tx *postgres.Tx, id uuid.UUID, c loyalty.ChallengeChanges) (*loyalty.Challenge, error) {
		return loyalty.UpdateChallenge(tx, id, withStepNames(v, c))
	},
}

// withStepNames calls a new step after its event.
func withStepNames(v *panel.Visit, c loyalty.ChallengeChanges) loyalty.ChallengeChanges {
	for i, step := range c.Steps.Value {
		c.Steps.Value[i].Name = cmp.Or(step.Name, ui.LabelOf(events(v), step.Event))
	}
	return c
}

var badges = register[loyalty.Badge, loyalty.BadgeChanges]{
	Path: "/settings/badges", Title: "Badges", New: "New badge",
	Empty: "Add a badge, and give it as the reward of a challenge.", Roles: actor.Managers, Order: "name",
	ID: func(b *loyalty.Badge) uuid.UUID { return b.ID }, Heads: []string{"Name", "Key"},
	Cells: cells(func(_ *panel.Visit, b *loyalty.Badge) []ui.Cell { return []ui.Cell{ui.Text(b.Name), ui.Text(b.Key)} }),
	Form: func(_ *panel.Visit, _ *postgres.Tx, b *loyalty.Badge) (*panel.Form, error) {
		return filled(b, loyalty.Badge{}, nameField.Beside(), form.Of(form.Text, "key").Must().Beside(), form.Of(form.Area, "description")), nil
	},
	Create: creating(loyalty.CreateBadge), Update: updating(loyalty.UpdateBadge), Delete: loyalty.DeleteBadge,
}
