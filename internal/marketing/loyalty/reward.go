package loyalty

import (
	"fmt"
	"regexp"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Reward is what a check-in, a challenge or an automation gives.
type Reward struct {
	Points int64  `json:"points,omitempty"`
	XP     int64  `json:"xp,omitempty"`
	Coins  int64  `json:"coins,omitempty"`
	Badge  string `json:"badge,omitempty" doc:"The key of a badge"`
}

// Earned is one part of a reward that has been given.
type Earned struct {
	Type   string `json:"type" enum:"points,xp,coins,badge"`
	Amount int64  `json:"amount"`
	Reason string `json:"reason"`
	Badge  string `json:"badge,omitempty"`
}

// Check refuses a reward that could not be given.
func (r Reward) Check(tx *postgres.Tx) (err error) {
	if min(r.Points, r.XP, r.Coins) < 0 || max(r.Points, r.XP, r.Coins) > maxAmount {
		return fault.Field("reward", "points, xp and coins must be 0 to %d", maxAmount)
	}
	if r.Badge != "" {
		_, err = badgeByKey(tx, r.Badge)
	}
	return err
}

// Give gives a customer the reward, without a badge that they have or that has been removed.
func (r Reward) Give(tx *postgres.Tx, customerID uuid.UUID, reason string) ([]Earned, error) {
	earned := []Earned{}
	for _, award := range []Award{
		{Unit: Points, Amount: r.Points, Reason: reason},
		{Unit: XP, Amount: r.XP, Reason: reason},
		{Unit: Coins, Amount: r.Coins, Reason: reason},
	} {
		if award.Amount == 0 {
			continue
		}
		if _, err := Add(tx, customerID, award); err != nil {
			return nil, err
		}
		earned = append(earned, Earned{Type: string(award.Unit), Amount: award.Amount, Reason: reason})
	}
	if r.Badge == "" {
		return earned, nil
	}
	err := awardByKey(tx, customerID, r.Badge)
	if fault.Has(err, fault.Invalid) {
		return earned, nil
	}
	if err != nil {
		return nil, fmt.Errorf("award the badge: %w", err)
	}
	return append(earned, Earned{Type: "badge", Amount: 1, Reason: reason, Badge: r.Badge}), nil
}

func awardByKey(tx *postgres.Tx, customerID uuid.UUID, key string) error {
	b, err := badgeByKey(tx, key)
	if err != nil {
		return err
	}
	_, err = AwardBadge(tx, customerID, b.ID)
	return err
}

// Badge is a mark that customers can earn once.
type Badge struct {
	ID          uuid.UUID `json:"-"`
	Key         string    `json:"key" doc:"What the loyalty API shows; it never changes"`
	Name        string    `json:"name"`
	Description string    `json:"description"`
	CreatedAt   time.Time `json:"created_at"`
}

var badges = audit.Rows[Badge]{
	Entity: "badge", Missing: fault.New(fault.NotFound, "Badge not found"),
	IDs:      func(b *Badge) (uuid.UUID, uuid.UUID) { return b.ID, uuid.Nil },
	Refusals: postgres.Refusals{"badges_key": fault.Field("key", "key is already that of another badge")},
}

func badgeByKey(tx *postgres.Tx, key string) (*Badge, error) {
	return postgres.One[Badge](tx.Where("key = ?", key), fault.Field("reward", "There is no badge %.100q", key))
}

// BadgeChanges is a partial update of a Badge.
type BadgeChanges struct {
	Key         patch.Field[string] `json:"key,omitempty"`
	Name        patch.Field[string] `json:"name,omitempty"`
	Description patch.Field[string] `json:"description,omitempty"`
}

var badgeKey = regexp.MustCompile(`^[\w.-]{1,100}$`)

func (c BadgeChanges) apply(b *Badge) error {
	if !badgeKey.MatchString(b.Key) || c.Key.Set && c.Key.Value != b.Key {
		return fault.Field("key",
			"key must be up to 100 letters, digits, dots, hyphens or underscores, and cannot be changed")
	}
	c.Name.Apply(&b.Name)
	return fault.First(
		patch.Parse(patch.To(b.Name), &b.Name, text.RequiredLine("name", 200)),
		patch.Parse(c.Description, &b.Description, text.Block("description", 2000)),
	)
}

// CreateBadge defines a badge.
func CreateBadge(tx *postgres.Tx, changes BadgeChanges) (*Badge, error) {
	b := &Badge{ID: postgres.NewID(), Key: changes.Key.Value}
	if err := changes.apply(b); err != nil {
		return nil, err
	}
	return b, badges.Create(tx, b)
}

// UpdateBadge changes a badge.
func UpdateBadge(tx *postgres.Tx, id uuid.UUID, changes BadgeChanges) (*Badge, error) {
	return badges.Modify(tx, id, "updated", changes.apply)
}

// DeleteBadge removes a badge that nobody holds.
func DeleteBadge(tx *postgres.Tx, id uuid.UUID) error { return badges.Delete(tx, id) }

// BadgeAward is one customer's badge.
type BadgeAward struct {
	ID         uuid.UUID `json:"-"`
	CustomerID uuid.UUID `json:"-"`
	BadgeID    uuid.UUID `json:"badge_id"`
	CreatedAt  time.Time `json:"created_at"`
}

var awards = audit.Rows[BadgeAward]{
	Entity: "badge_award", Missing: fault.New(fault.NotFound, "Badge award not found"),
	IDs: func(a *BadgeAward) (uuid.UUID, uuid.UUID) { return a.ID, a.CustomerID },
}

// AwardBadge gives a customer a badge that they do not have.
func AwardBadge(tx *postgres.Tx, customerID, badgeID uuid.UUID) (*BadgeAward, error) {
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, err
	}
	held, err := postgres.Value[bool](tx.Raw(
		"SELECT EXISTS (SELECT FROM badge_awards WHERE customer_id = ? AND badge_id = ?)", customerID, badgeID))
	if err != nil {
		return nil, fmt.Errorf("look for the award: %w", err)
	}
	if held {
		return nil, fault.Field("badge", "The customer already has this badge")
	}
	a := &BadgeAward{ID: postgres.NewID(), CustomerID: customerID, BadgeID: badgeID}
	return a, awards.Create(tx, a)
}

// RevokeBadge takes an award back.
func RevokeBadge(tx *postgres.Tx, id uuid.UUID) error { return awards.Delete(tx, id) }

// Standing is all that a customer has earned.
type Standing struct {
	Points, XP, Coins int64
	Badges            postgres.Array[string]
}

// StandingOf returns a customer's standing.
func StandingOf(tx *postgres.Tx, customerID uuid.UUID) (Standing, error) {
	s, err := postgres.One[Standing](tx.Raw(`
		SELECT coalesce(sum(amount) FILTER (WHERE unit = 'points'), 0)::bigint AS points,
			coalesce(sum(amount) FILTER (WHERE unit = 'xp'), 0)::bigint AS xp,
			coalesce(sum(amount) FILTER (WHERE unit = 'coins'), 0)::bigint AS coins,
			array(SELECT key FROM badge_awards a JOIN badges b ON b.id = a.badge_id
				WHERE a.customer_id = ? ORDER BY a.id) AS badges
		FROM loyalty_entries WHERE customer_id = ?`, customerID, customerID), postgres.ErrNoRow)
	if err != nil {
		return Standing{}, err
	}
	return *s, nil
}
