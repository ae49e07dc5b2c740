package automation

import (
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Workflow takes one customer through one automation.
var Workflow = outbox.Workflow[outbox.Ref]{Name: "Journey", Queue: outbox.Timely}

// Status is where a journey stands.
type Status string

// The statuses.
const (
	Running   Status = "running"
	Completed Status = "completed"
	Exited    Status = "exited"    // by the exit rule or a condition
	Cancelled Status = "cancelled" // by staff, a merge or an erasure
)

var errNoJourney = fault.New(fault.NotFound, "Journey not found")

// Journey is one customer's way through an automation.
type Journey struct {
	ID           uuid.UUID                 `json:"-"`
	AutomationID uuid.UUID                 `json:"-"`
	CustomerID   uuid.UUID                 `json:"-"`
	Occasion     string                    `json:"-"`
	SinceID      uuid.UUID                 `json:"-"`
	SubjectID    *uuid.UUID                `json:"subject_id" doc:"The booking, membership or segment that it began with"`
	AnchorAt     *time.Time                `json:"-"`
	Definition   Definition                `json:"-" gorm:"serializer:json"`
	Step         int                       `json:"step" doc:"How many steps are done"`
	DueAt        time.Time                 `json:"due_at" doc:"Of the next step"`
	Status       Status                    `json:"status" enum:"running,completed,exited,cancelled"`
	Problem      string                    `json:"problem,omitempty" doc:"Why a step was left out"`
	MessageIDs   postgres.Array[uuid.UUID] `json:"message_ids"`
	Reviewed     bool                      `json:"-"`
	ConvertedAt  *time.Time                `json:"converted_at"`
	EndedAt      *time.Time                `json:"ended_at"`
	CreatedAt    time.Time                 `json:"created_at"`
}

// Service runs journeys.
type Service struct {
	DB      *postgres.DB
	BaseURL string
}

// State is what the workflow needs to know of a journey.
type State struct {
	Status     Status    `json:"status"`
	CustomerID uuid.UUID `json:"customer_id,omitzero"`
	// Step is how many of the Steps are done.
	Step  int `json:"step"`
	Steps int `json:"steps,omitempty"`
	// Next is the kind of the step that is due after Remaining. It is empty if only the end is left.
	Next      StepKind      `json:"next,omitempty"`
	Remaining time.Duration `json:"remaining"`
}

// Position names one step of a journey.
type Position struct {
	outbox.Ref
	// Step counts from 0.
	Step int `json:"step"`
}

// TakeStep takes a step if it is the one that is due. It commits with the journey's position, so none happens twice.
// It runs as the system.
func (s Service) TakeStep(tx *postgres.Tx, at Position) (State, error) {
	return s.takeSteps(tx, at.ID, func(j *Journey) bool { return j.Step == at.Step })
}

// Check says where a journey stands, and ends it if its last step was a wait that is over. It runs as the system.
func (s Service) Check(tx *postgres.Tx, id uuid.UUID) (State, error) {
	return s.takeSteps(tx, id, func(j *Journey) bool { return j.Step >= len(j.Definition.Steps) })
}

// Advance takes all steps that are due. It runs as the system.
func (s Service) Advance(tx *postgres.Tx, id uuid.UUID) (State, error) {
	return s.takeSteps(tx, id, func(*Journey) bool { return true })
}

func (s Service) takeSteps(tx *postgres.Tx, id uuid.UUID, wanted func(*Journey) bool) (State, error) {
	j, c, err := lockJourney(tx, id)
	if fault.Has(err, fault.NotFound) {
		return State{Status: Cancelled}, nil
	}
	if err != nil {
		return State{}, err
	}
	for j.isDue(tx.Now) && wanted(j) {
		if err := s.takeNextStep(tx, j, c); err != nil {
			return State{}, err
		}
		if err := tx.Rewrite(j); err != nil {
			return State{}, fmt.Errorf("save the journey: %w", err)
		}
	}
	state := State{
		Status: j.Status, CustomerID: j.CustomerID, Step: j.Step, Steps: len(j.Definition.Steps),
		Remaining: max(0, j.DueAt.Sub(tx.Now)),
	}
	if j.Step < state.Steps {
		state.Next = j.Definition.Steps[j.Step].kind()
	}
	return state, nil
}

func (j *Journey) isDue(now time.Time) bool { return j.Status == Running && !now.Before(j.DueAt) }

var errMerged = errors.New("the journey's customer has just been merged")

// lockJourney takes the customer's lock first, as merges and erasures do. It also makes a booking that
// is being written finish before the exit rule is read.
func lockJourney(tx *postgres.Tx, id uuid.UUID) (*Journey, *customer.Customer, error) {
	seen, err := postgres.One[Journey](tx.Select("customer_id").Where("id = ?", id), errNoJourney)
	if err != nil {
		return nil, nil, err
	}
	// A merge may have deleted this customer, so a missing one is reported only after the journey has been read again.
	c, err := customer.Lock(tx, seen.CustomerID)
	if err != nil && !errors.Is(err, customer.ErrNotFound) {
		return nil, nil, fmt.Errorf("lock the customer: %w", err)
	}
	j, err := postgres.One[Journey](tx.Locked().Where("id = ?", id), errNoJourney)
	if err != nil {
		return nil, nil, fmt.Errorf("lock the journey: %w", err)
	}
	if j.CustomerID != seen.CustomerID {
		return nil, nil, errMerged
	}
	if c == nil {
		return nil, nil, customer.ErrNotFound
	}
	return j, c, nil
}

func (s Service) takeNextStep(tx *postgres.Tx, j *Journey, c *customer.Customer) error {
	over, err := j.mustExit(tx)
	if err != nil {
		return err
	}
	if over {
		return j.stop(tx, Exited)
	}
	if j.Step < len(j.Definition.Steps) {
		if err := s.tryStep(tx, j, c); err != nil {
			return err
		}
	}
	if j.isDue(tx.Now) && j.Step >= len(j.Definition.Steps) {
		j.end(tx, Completed)
	}
	return nil
}

// inOneGo is how soon a step must follow the last for the two to count as one moment.
const inOneGo = 5 * time.Minute

// mustExit applies the exit rule at the start, after a wait and after a delay. Between steps that are taken in one go
// it does not, or a journey could end itself by its own tag or gift.
func (j *Journey) mustExit(tx *postgres.Tx) (bool, error) {
	if j.Step > 0 && j.Definition.Steps[j.Step-1].Wait == nil && tx.Now.Sub(j.DueAt) < inOneGo {
		return false, nil
	}
	over, err := j.exitRuleHolds(tx)
	if fault.Has(err, fault.Invalid) { // it names a field that has been removed, and it is safer to send nothing
		j.Problem = "Exit rule: " + fault.From(err).Message
		return true, nil
	}
	return over, err
}

// tryStep runs the next step, and moves on even if that is refused.
func (s Service) tryStep(tx *postgres.Tx, j *Journey, c *customer.Customer) error {
	a, err := rows.Get(tx, j.AutomationID)
	if err != nil {
		return err
	}
	step := j.Definition.Steps[j.Step]
	j.DueAt = tx.Now
	err = tx.Try(func() error { return s.runStep(tx, j, step, c, a.Name) })
	// Something that the step names has been removed since. Retrying would not bring it back.
	if fault.Has(err, fault.Invalid) || fault.Has(err, fault.NotFound) {
		j.Problem = fmt.Sprintf("Step %d: %s", j.Step+1, fault.From(err).Message)
		if step.Condition != nil {
			j.end(tx, Exited)
		}
	} else if err != nil {
		return err
	}
	j.Step++
	return nil
}

func (s Service) runStep(tx *postgres.Tx, j *Journey, step Step, c *customer.Customer, automationName string) error {
	if step.If != nil {
		if holds, err := step.If.Holds(tx, c.ID); err != nil || !holds {
			return err
		}
	}
	switch {
	case step.Wait != nil:
		j.DueAt = tx.Now.Add(step.Wait.duration())
	case step.Condition != nil:
		holds, err := step.Condition.Holds(tx, c.ID)
		if err != nil {
			return err
		}
		if !holds {
			j.end(tx, Exited)
		}
	case step.Message != nil:
		id, err := message.Send(tx, c, step.composition(s.reviewLink(tx, j, c)))
		if err != nil {
			return err
		}
		j.MessageIDs = append(j.MessageIDs, id)
	case step.Tag != nil:
		return step.Tag.apply(tx, c.ID)
	case step.Grant != nil:
		return step.Grant.apply(tx, c.ID, automationName)
	case step.Alert != nil:
		ids, err := step.Alert.send(tx, c, automationName, s.BaseURL+"/admin/customers/"+c.ID.String())
		if err != nil {
			return err
		}
		j.MessageIDs = append(j.MessageIDs, ids...)
	}
	return nil
}

// exitRuleHolds asks the database, because the signal for an exit event may not have arrived yet.
func (j *Journey) exitRuleHolds(tx *postgres.Tx) (bool, error) {
	exit, trigger := j.Definition.Exit, j.Definition.Trigger
	var actions postgres.Array[string]
	for _, name := range exit.Events {
		actions = append(actions, event.Action(name))
	}
	over, err := postgres.Value[bool](tx.Raw(`
		SELECT EXISTS (SELECT FROM audit_entries WHERE customer_id = ? AND id > ? AND action = ANY (?))
			OR ?::boolean AND EXISTS (SELECT FROM visits WHERE customer_id = ? AND starts_at > ?)
			OR ?::boolean
				AND EXISTS (SELECT FROM segment_members WHERE segment_id = ? AND customer_id = ?) = ?::boolean`,
		j.CustomerID, j.SinceID, actions,
		trigger.Date == LastVisit, j.CustomerID, j.AnchorAt,
		exit.LeavesSegment, trigger.SegmentID, j.CustomerID, trigger.Kind == OnSegmentExit))
	if err != nil {
		return false, fmt.Errorf("check the exit rule: %w", err)
	}
	if over || exit.When == nil {
		return over, nil
	}
	return exit.When.Holds(tx, j.CustomerID)
}

func (j *Journey) end(tx *postgres.Tx, status Status) { j.Status, j.EndedAt = status, &tx.Now }

// stop ends a journey, and cancels its messages that have not left yet, such as those held by quiet hours.
func (j *Journey) stop(tx *postgres.Tx, status Status) error {
	if j.Status == Running {
		j.end(tx, status)
	}
	for _, id := range j.MessageIDs {
		if _, err := message.Drop(tx, id, message.Cancelled); err != nil {
			return err
		}
	}
	return nil
}

// interrupt is stop from outside the workflow, which it wakes.
func (j *Journey) interrupt(tx *postgres.Tx, status Status) error {
	if j.Status == Running {
		if err := Workflow.SignalThat(tx, j.ID, "journey_"+string(status)); err != nil {
			return fmt.Errorf("signal the journey's workflow: %w", err)
		}
	}
	if err := j.stop(tx, status); err != nil {
		return fmt.Errorf("stop the journey: %w", err)
	}
	return tx.Rewrite(j)
}

func stopAll(tx *postgres.Tx, status Status, which *gorm.DB) error {
	running, err := postgres.All[Journey](tx.Locked().Where(which).Where("status = ?", Running))
	if err != nil {
		return fmt.Errorf("lock the journeys: %w", err)
	}
	for i := range running {
		if err := running[i].interrupt(tx, status); err != nil {
			return err
		}
	}
	return nil
}

// CancelJourney takes one customer out of an automation.
func CancelJourney(tx *postgres.Tx, id uuid.UUID) error {
	return stopAll(tx, Cancelled, tx.Where("id = ?", id))
}

// mergeJourneys moves the source's journeys. Where both are under way in one automation, the source's is cancelled.
func mergeJourneys(tx *postgres.Tx, table datamap.Table, source, target uuid.UUID) error {
	doubled := tx.Where(`customer_id = ?
		AND automation_id IN (SELECT automation_id FROM journeys WHERE customer_id = ? AND status = ?)`,
		source, target, Running)
	if err := stopAll(tx, Cancelled, doubled); err != nil {
		return err
	}
	return datamap.MoveMissing("automation_id", "occasion")(tx, table, source, target)
}
