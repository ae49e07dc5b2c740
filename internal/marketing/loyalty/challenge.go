package loyalty

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

const (
	maxChallenges = 200
	maxSteps      = 50
)

// Challenge is a set of steps that every customer can complete once, between two moments.
type Challenge struct {
	catalog.Listing
	Description string     `json:"description"`
	Steps       []Step     `json:"steps" gorm:"serializer:json"`
	Reward      Reward     `json:"reward" gorm:"serializer:json"`
	StartsAt    time.Time  `json:"starts_at"`
	ExpiresAt   *time.Time `json:"expires_at"`
}

// Step is done when an event has happened to the customer a number of times. Steps have no order.
type Step struct {
	Name  string `json:"name,omitempty"`
	Event string `json:"event" doc:"Such as check_in.created or booking.checked_in"`
	Count int    `json:"count,omitempty" doc:"1 by default"`
}

var challenges = audit.Rows[Challenge]{
	Entity: "challenge", Missing: fault.New(fault.NotFound, "Challenge not found"),
	IDs:      func(c *Challenge) (uuid.UUID, uuid.UUID) { return c.ID, uuid.Nil },
	Refusals: postgres.Refusals{"challenges_external_id": catalog.ErrExternalIDTaken},
}

// ChallengeChanges is a partial update of a Challenge.
type ChallengeChanges struct {
	catalog.ListingChanges
	Description patch.Field[string]     `json:"description,omitempty"`
	Steps       patch.Field[[]Step]     `json:"steps,omitempty"`
	Reward      patch.Field[Reward]     `json:"reward,omitempty"`
	StartsAt    patch.Field[time.Time]  `json:"starts_at,omitempty" doc:"Now by default"`
	ExpiresAt   patch.Field[*time.Time] `json:"expires_at,omitempty"`
}

func (ch ChallengeChanges) apply(tx *postgres.Tx, c *Challenge) error {
	ch.Steps.Apply(&c.Steps)
	ch.Reward.Apply(&c.Reward)
	ch.StartsAt.Apply(&c.StartsAt)
	ch.ExpiresAt.Apply(&c.ExpiresAt)
	c.StartsAt, c.Steps = cmp.Or(c.StartsAt, tx.Now), slices.Clone(c.Steps)
	if err := ch.Apply(&c.Listing); err != nil {
		return err
	}
	if err := patch.Parse(ch.Description, &c.Description, text.Block("description", 2000)); err != nil {
		return err
	}
	if err := ch.Reward.Value.Check(tx); err != nil {
		return err
	}
	if len(c.Steps) == 0 || len(c.Steps) > maxSteps {
		return fault.Field("steps", "steps must list 1 to %d steps", maxSteps)
	}
	if c.ExpiresAt != nil && !c.ExpiresAt.After(c.StartsAt) {
		return fault.Field("expires_at", "expires_at must be after starts_at")
	}
	for i := range c.Steps {
		s := &c.Steps[i]
		err := fault.First(
			event.Check("steps", s.Event),
			patch.Parse(patch.To(s.Name), &s.Name, text.Line("steps", 200)),
			patch.Parse(patch.To(cmp.Or(s.Count, 1)), &s.Count, money.Between("steps", 1, 10_000)),
		)
		if err != nil {
			return err
		}
	}
	return nil
}

// CreateChallenge defines a challenge.
func CreateChallenge(tx *postgres.Tx, changes ChallengeChanges) (*Challenge, error) {
	c := &Challenge{Listing: catalog.NewListing()}
	active, err := tx.CountForLimit("challenges", tx.Model(&Challenge{}).Where("active"))
	if err != nil {
		return nil, fmt.Errorf("count the challenges: %w", err)
	}
	if active >= maxChallenges {
		return nil, fault.New(fault.Invalid, "An organisation can have at most %d active challenges", maxChallenges)
	}
	if err := changes.apply(tx, c); err != nil {
		return nil, err
	}
	if err := challenges.Create(tx, c); err != nil {
		return nil, fmt.Errorf("store the challenge: %w", err)
	}
	return c, event.Subscribe(tx, Reader.Name)
}

// UpdateChallenge changes a challenge. Those who have completed it keep that, and their reward.
func UpdateChallenge(tx *postgres.Tx, id uuid.UUID, changes ChallengeChanges) (*Challenge, error) {
	return challenges.Modify(tx, id, "updated", func(c *Challenge) error { return changes.apply(tx, c) })
}

// ChallengeStatus is where a customer stands in a challenge.
type ChallengeStatus string

// The statuses.
const (
	Active    ChallengeStatus = "active"
	Completed ChallengeStatus = "completed"
	Expired   ChallengeStatus = "expired"
)

// Progress is one customer's in one challenge.
type Progress struct {
	Challenge
	Status         ChallengeStatus
	CompletedSteps int
}

// ProgressOf returns a customer's progress in each challenge that has begun.
func ProgressOf(tx *postgres.Tx, customerID uuid.UUID) ([]Progress, error) {
	if _, err := customer.Lock(tx, customerID); err != nil {
		return nil, err
	}
	progress, _, err := review(tx, customerID)
	return progress, err
}

// review counts a locked customer's steps, and rewards the challenges that they have completed. It counts in the audit
// trail, so there is no counter that could go wrong.
func review(tx *postgres.Tx, customerID uuid.UUID) (progress []Progress, earned []Earned, err error) {
	begun, err := postgres.All[Challenge](tx.Where("active AND starts_at <= ?", tx.Now).Order("id"))
	if err != nil || len(begun) == 0 {
		return nil, nil, err
	}
	err = tx.AsSystem(func() error {
		completed, err := postgres.Values[uuid.UUID](tx.Raw(
			"SELECT challenge_id FROM challenge_completions WHERE customer_id = ?", customerID))
		if err != nil {
			return fmt.Errorf("list the completed challenges: %w", err)
		}
		for _, c := range begun {
			p := Progress{Challenge: c, Status: Completed, CompletedSteps: len(c.Steps)}
			if !slices.Contains(completed, p.ID) {
				won, err := p.count(tx, customerID)
				if err != nil {
					return err
				}
				earned = append(earned, won...)
			}
			progress = append(progress, p)
		}
		return nil
	})
	return progress, earned, err
}

func (p *Progress) count(tx *postgres.Tx, customerID uuid.UUID) (earned []Earned, err error) {
	var (
		actions postgres.Array[string]
		counts  postgres.Array[int]
	)
	for _, s := range p.Steps {
		actions = append(actions, event.Action(s.Event))
		counts = append(counts, s.Count)
	}
	p.CompletedSteps, err = postgres.Value[int](tx.Raw(`
		SELECT count(*) FROM unnest(?::text[], ?::int[]) step (action, wanted)
		WHERE wanted <= (
			SELECT count(DISTINCT entity_id) FROM audit_entries a
			WHERE customer_id = ? AND a.action = step.action
				AND created_at >= ? AND created_at < coalesce(?::timestamptz, 'infinity')
				AND NOT (a.action = 'BOOKING_CHECKED_IN' AND EXISTS ( -- the check-in was undone
					SELECT FROM bookings b WHERE b.id = a.entity_id AND b.status NOT IN ('checked_in', 'completed'))))`,
		actions, counts, customerID, p.StartsAt, p.ExpiresAt))
	if err != nil {
		return nil, fmt.Errorf("count the steps: %w", err)
	}
	if p.CompletedSteps < len(p.Steps) {
		p.Status = Active
		if p.ExpiresAt != nil && !tx.Now.Before(*p.ExpiresAt) {
			p.Status = Expired
		}
		return nil, nil
	}
	err = tx.Exec("INSERT INTO challenge_completions (id, customer_id, challenge_id, created_at) VALUES (?, ?, ?, ?)",
		postgres.NewID(), customerID, p.ID, tx.Now).Error
	if err != nil {
		return nil, fmt.Errorf("store the completion: %w", err)
	}
	change := audit.Change{Entity: "challenge", Verb: "completed", ID: p.ID, CustomerID: customerID}
	if err := audit.Record(tx, change); err != nil {
		return nil, fmt.Errorf("audit the completion: %w", err)
	}
	return p.Reward.Give(tx, customerID, p.Name)
}

// Reader completes challenges as the events of their steps happen.
var Reader = event.Reader{Name: "challenges", Handle: handleEvents}

func handleEvents(tx *postgres.Tx, events []event.Event) error {
	awaited, err := postgres.Values[string](tx.Raw(`
		SELECT DISTINCT step ->> 'event' FROM challenges, jsonb_array_elements(steps) step
		WHERE active AND coalesce(expires_at, 'infinity') > ?`, events[0].CreatedAt.Add(-time.Hour)))
	if err != nil {
		return fmt.Errorf("list the events that challenges count: %w", err)
	}
	seen := map[uuid.UUID]bool{}
	for _, e := range events {
		id := postgres.IDOf(e.CustomerID)
		if id == uuid.Nil || seen[id] || !slices.Contains(awaited, e.Type) {
			continue
		}
		seen[id] = true
		if _, err := ProgressOf(tx, id); err != nil && !errors.Is(err, customer.ErrNotFound) {
			return err
		}
	}
	return nil
}
