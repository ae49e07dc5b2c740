package automation

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/platform/event"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	maxSteps = 50
	maxDays  = 10 * 366
)

// Definition is all that an automation does.
type Definition struct {
	Trigger  Trigger       `json:"trigger"`
	Audience *segment.Rule `json:"audience,omitempty" doc:"Only those for whom this holds enter"`
	Steps    []Step        `json:"steps"`
	Exit     Exit          `json:"exit,omitzero"`
	Reentry  Reentry       `json:"reentry,omitzero"`
	Goal     []string      `json:"goal,omitempty" doc:"Events that count as a conversion, from the first message until 30 days after the journey"`
}

// UnmarshalJSON refuses unknown names: a misspelt exit rule would otherwise go on messaging people.
func (d *Definition) UnmarshalJSON(data []byte) error {
	type plain Definition
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	return decoder.Decode((*plain)(d))
}

// TriggerKind says what lets customers in.
type TriggerKind string

// The kinds of trigger.
const (
	OnEvent        TriggerKind = "event"
	OnSegmentEntry TriggerKind = "segment_entry"
	OnSegmentExit  TriggerKind = "segment_exit"
	OnDate         TriggerKind = "date"
)

// Anchor is a date in a customer's life.
type Anchor string

// The anchors.
const (
	Birthday   Anchor = "birthday"
	LastVisit  Anchor = "last_visit"
	FirstVisit Anchor = "first_visit"
	SignUp     Anchor = "created_at"
	VisitEnd   Anchor = "visit_end"
	PassExpiry Anchor = "pass_expiry"
)

// Trigger is what lets a customer in.
type Trigger struct {
	Kind      TriggerKind `json:"kind" enum:"event,segment_entry,segment_exit,date"`
	Event     string      `json:"event,omitempty"`
	First     bool        `json:"first,omitempty" doc:"Only the customer's first event of this type"`
	SegmentID uuid.UUID   `json:"segment_id,omitzero"`
	Date      Anchor      `json:"date,omitempty" enum:"birthday,last_visit,first_visit,created_at,visit_end,pass_expiry"`
	Days      int         `json:"days,omitempty" doc:"After the date; negative for days before a birthday or a pass's last day"`
	Hours     int         `json:"hours,omitempty" doc:"The hour of that day on the customer's clock; for visit_end, hours after it"`
}

// Exit is what ends a journey early. It is checked again before every step.
type Exit struct {
	Events        []string      `json:"events,omitempty"`
	When          *segment.Rule `json:"when,omitempty"`
	LeavesSegment bool          `json:"leaves_segment,omitempty" doc:"The trigger's segment has let them go, or for segment_exit taken them back"`
}

// Reentry says whether a customer can enter again. Nobody enters while they are still under way.
type Reentry struct {
	Allowed   bool `json:"allowed,omitempty"`
	AfterDays int  `json:"after_days,omitempty" doc:"Since they last entered"`
}

// eventType returns the type of event that fires the trigger, or nothing for a date.
func (t Trigger) eventType() string {
	switch t.Kind {
	case OnEvent:
		return t.Event
	case OnSegmentEntry:
		return segment.Entered
	case OnSegmentExit:
		return segment.Exited
	default:
		return ""
	}
}

// hasForeignSettings reports whether the trigger has settings that belong to another kind of trigger.
func (t Trigger) hasForeignSettings() bool {
	return t.Kind != OnEvent && (t.Event != "" || t.First) ||
		!t.onSegment() && t.SegmentID != uuid.Nil ||
		t.Kind != OnDate && (t.Date != "" || t.Days != 0 || t.Hours != 0)
}

func (t Trigger) onSegment() bool { return t.Kind == OnSegmentEntry || t.Kind == OnSegmentExit }

func between(field string, low, high, value int) error {
	_, err := money.Between(field, low, high)(value)
	return err
}

func (t Trigger) check(tx *postgres.Tx) error {
	const path = "definition/trigger/"
	if _, err := text.OneOf(path+"kind", OnEvent, OnSegmentEntry, OnSegmentExit, OnDate)(t.Kind); err != nil {
		return err
	}
	switch {
	case t.hasForeignSettings():
		return fault.Field(path+"kind", "The trigger has settings that a trigger of the kind %s does not take", t.Kind)
	case t.Kind == OnEvent:
		return event.Check(path+"event", t.Event)
	case t.onSegment():
		_, err := segment.Get(tx, t.SegmentID)
		if fault.Has(err, fault.NotFound) {
			return fault.Field(path+"segment_id", "segment_id must name a segment")
		}
		return err
	case t.Date == Birthday:
		return fault.First(between(path+"days", -180, 180, t.Days), between(path+"hours", 0, 23, t.Hours))
	case t.Date == PassExpiry:
		return fault.First(between(path+"days", -180, 0, t.Days), between(path+"hours", 0, 23, t.Hours))
	}
	if _, err := text.OneOf(path+"date", Birthday, LastVisit, FirstVisit, SignUp, VisitEnd,
		PassExpiry)(t.Date); err != nil {
		return err
	}
	return fault.First(between(path+"days", 0, maxDays, t.Days), between(path+"hours", 0, 23, t.Hours))
}

func checkRule(tx *postgres.Tx, rule *segment.Rule, path string) error {
	if rule == nil {
		return nil
	}
	_, err := rule.Compile(tx, path)
	return err
}

func (d Definition) check(tx *postgres.Tx) error {
	if err := d.Trigger.check(tx); err != nil {
		return err
	}
	if err := checkRule(tx, d.Audience, "definition/audience"); err != nil {
		return err
	}
	if err := checkRule(tx, d.Exit.When, "definition/exit/when"); err != nil {
		return err
	}
	err := fault.First(
		event.Check("definition/exit/events", d.Exit.Events...),
		event.Check("definition/goal", d.Goal...),
		between("definition/reentry/after_days", 0, maxDays, d.Reentry.AfterDays),
	)
	if err != nil {
		return err
	}
	if len(d.Steps) == 0 || len(d.Steps) > maxSteps {
		return fault.Field("definition/steps", "steps must list 1 to %d steps", maxSteps)
	}
	if d.Exit.LeavesSegment && !d.Trigger.onSegment() {
		return fault.Field("definition/exit/leaves_segment", "leaves_segment needs a trigger on a segment")
	}
	for i, step := range d.Steps {
		err := step.check(tx)
		if fault.Has(err, fault.Invalid) || fault.Has(err, fault.NotFound) {
			return fault.Field(fmt.Sprintf("definition/steps/%d", i), "Step %d: %s", i+1, fault.From(err).Message)
		}
		if err != nil {
			return fmt.Errorf("check a step: %w", err)
		}
	}
	return nil
}
