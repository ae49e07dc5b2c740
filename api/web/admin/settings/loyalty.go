package settings

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/admin/marketing"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

var challenges = ui.Records[loyalty.Challenge, loyalty.ChallengeChanges]{
	Path:    "/settings/challenges",
	Title:   "Challenges",
	New:     "New challenge",
	Empty:   "Add a challenge, such as five visits in a month, with a reward.",
	Roles:   actor.Managers,
	List:    loyalty.ChallengeList,
	ID:      func(ch *loyalty.Challenge) uuid.UUID { return ch.ID },
	Columns: []string{"Name", "Start", "Ends", "Status"},
	Cells: ui.CellsOf(func(c *ui.Context, ch *loyalty.Challenge) []ui.Cell {
		return []ui.Cell{
			ui.Text(ch.Name),
			ui.Text(c.Day(ch.StartsAt)),
			ui.Text(c.Day(ch.ExpiresAt)),
			ui.Activity(c, ch.Active),
		}
	}),
	Form: func(c *ui.Context, tx *postgres.Tx, ch *loyalty.Challenge) (*ui.Form, error) {
		all, err := loyalty.BadgeList.All(tx)
		if err != nil {
			return nil, err
		}
		var awards []ui.Option
		for _, b := range all {
			awards = append(awards, ui.Option{Value: b.Key, Label: b.Name})
		}
		return filled(ch, loyalty.Challenge{Listing: catalog.NewListing(), StartsAt: tx.Now},
			nameField, form.Of(form.Area, "description"),
			form.Of(form.Moment, "starts_at").As("Start").Must().Beside(),
			form.Of(form.Moment, "expires_at").As("Ends").Beside(), activeField,
			form.Set(form.Rows, "steps", form.Of(form.Select, "event", ui.OrNone(marketing.Events(c))...),
				form.Of(form.Number, "count").As("How often"),
				form.Of(form.Hidden, "name")),
			form.Set(form.Group, "reward", number("reward.points", "Points"),
				number("reward.xp", "XP"),
				number("reward.coins", "Coins"),
				form.Of(form.Select, "reward.badge", ui.OrNone(awards)...).Beside()),
		), nil
	},
	Create: func(c *ui.Context, tx *postgres.Tx, ch loyalty.ChallengeChanges) (*loyalty.Challenge, error) {
		return loyalty.CreateChallenge(tx, withStepNames(c, ch))
	},
	Update: func(c *ui.Context, tx *postgres.Tx, id uuid.UUID, ch loyalty.ChallengeChanges) (*loyalty.Challenge, error) {
		return loyalty.UpdateChallenge(tx, id, withStepNames(c, ch))
	},
}

// withStepNames calls a new step after its event.
func withStepNames(c *ui.Context, ch loyalty.ChallengeChanges) loyalty.ChallengeChanges {
	for i, step := range ch.Steps.Value {
		ch.Steps.Value[i].Name = cmp.Or(step.Name, ui.LabelOf(marketing.Events(c), step.Event))
	}
	return ch
}

var badges = ui.Records[loyalty.Badge, loyalty.BadgeChanges]{
	Path:    "/settings/badges",
	Title:   "Badges",
	New:     "New badge",
	Empty:   "Add a badge, and give it as the reward of a challenge.",
	Roles:   actor.Managers,
	List:    loyalty.BadgeList,
	ID:      func(b *loyalty.Badge) uuid.UUID { return b.ID },
	Columns: []string{"Name", "Key"},
	Cells: ui.CellsOf(
		func(_ *ui.Context, b *loyalty.Badge) []ui.Cell { return []ui.Cell{ui.Text(b.Name), ui.Text(b.Key)} },
	),
	Form: func(_ *ui.Context, _ *postgres.Tx, b *loyalty.Badge) (*ui.Form, error) {
		return filled(b, loyalty.Badge{}, nameField.Beside(),
			form.Of(form.Text, "key").Must().Beside(),
			form.Of(form.Area, "description")), nil
	},
	Create: ui.Creating(loyalty.CreateBadge),
	Update: ui.Updating(loyalty.UpdateBadge),
	Delete: loyalty.DeleteBadge,
}
