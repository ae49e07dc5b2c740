package automation

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/pass"
	"github.com/kith-crm/kith/internal/sales/product"
	"github.com/kith-crm/kith/internal/sales/wallet"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// Step is exactly one of Wait, Condition, Message, Tag, Grant and Alert.
type Step struct {
	Wait      *Wait                `json:"wait,omitempty"`
	Condition *segment.Rule        `json:"condition,omitempty" doc:"The journey ends here unless this holds"`
	Message   *message.Composition `json:"message,omitempty"`
	Tag       *Tagging             `json:"tag,omitempty"`
	Grant     *Grant               `json:"grant,omitempty"`
	Alert     *Alert               `json:"alert,omitempty"`

	If        *segment.Rule `json:"if,omitempty" doc:"The step is passed over unless this holds"`
	AskReview bool          `json:"ask_review,omitempty" doc:"Gives the message {review_link}, a page that takes a rating and an NPS answer"`
}

// StepKind says which of the six a step is.
type StepKind string

// The kinds of step.
const (
	WaitStep      StepKind = "wait"
	ConditionStep StepKind = "condition"
	MessageStep   StepKind = "message"
	TagStep       StepKind = "tag"
	GrantStep     StepKind = "grant"
	AlertStep     StepKind = "alert"
)

func (s Step) kind() StepKind {
	switch {
	case s.Wait != nil:
		return WaitStep
	case s.Condition != nil:
		return ConditionStep
	case s.Message != nil:
		return MessageStep
	case s.Tag != nil:
		return TagStep
	case s.Grant != nil:
		return GrantStep
	default:
		return AlertStep
	}
}

// Wait is a pause.
type Wait struct {
	Days    int `json:"days,omitempty"`
	Hours   int `json:"hours,omitempty"`
	Minutes int `json:"minutes,omitempty"`
}

func (w Wait) duration() time.Duration {
	return time.Duration((w.Days*24+w.Hours)*60+w.Minutes) * time.Minute
}

// Tagging changes a customer's tags.
type Tagging struct {
	Add    []string `json:"add,omitempty"`
	Remove []string `json:"remove,omitempty"`
}

// Grant is a gift.
type Grant struct {
	loyalty.Reward
	Credit int64     `json:"credit,omitempty" doc:"Into the wallet, in minor units"`
	PassID uuid.UUID `json:"pass_product_id,omitzero"`
}

// Alert is a mail to staff.
type Alert struct {
	Text  string      `json:"text"`
	Roles actor.Roles `json:"roles,omitempty" doc:"Whom to tell. The admins if there is nobody else"`
}

const maxCredit = 1_000_000

func (s Step) check(tx *postgres.Tx) error {
	if s.kinds() != 1 || s.AskReview && s.Message == nil {
		return fault.New(fault.Invalid, "a step must have exactly one of: "+
			"wait, condition, message, tag, grant, alert; and ask_review needs a message")
	}
	if err := checkRule(tx, s.If, "if"); err != nil {
		return err
	}
	switch {
	case s.Condition != nil:
		return checkRule(tx, s.Condition, "condition")
	case s.Wait != nil:
		return s.Wait.check()
	case s.Message != nil:
		return s.composition("link").Check(tx)
	case s.Tag != nil:
		return s.Tag.check(tx)
	case s.Grant != nil:
		return s.Grant.check(tx)
	default:
		return s.Alert.check()
	}
}

// kinds counts how many of the six kinds of step are set.
func (s Step) kinds() int {
	count := 0
	for _, set := range []bool{
		s.Wait != nil, s.Condition != nil, s.Message != nil, s.Tag != nil, s.Grant != nil, s.Alert != nil,
	} {
		if set {
			count++
		}
	}
	return count
}

func (w Wait) check() error {
	if w == (Wait{}) {
		return fault.New(fault.Invalid, "wait needs days, hours or minutes")
	}
	return fault.First(
		between("days", 0, maxDays, w.Days),
		between("hours", 0, 10_000, w.Hours),
		between("minutes", 0, 10_000, w.Minutes),
	)
}

func (s Step) composition(reviewLink string) message.Composition {
	c := *s.Message
	if s.AskReview {
		c.Values = message.Values{}
		maps.Copy(c.Values, s.Message.Values)
		c.Values["review_link"] = reviewLink
	}
	return c
}

func (t Tagging) check(tx *postgres.Tx) error {
	rules, err := tag.Current(tx)
	if err != nil {
		return err
	}
	add, err := rules.Parse(t.Add, nil)
	if err != nil {
		return err
	}
	remove, err := text.Tags(t.Remove)
	if err != nil {
		return err
	}
	if len(add)+len(remove) == 0 {
		return fault.New(fault.Invalid, "tag needs tags to add or to remove")
	}
	return nil
}

func (t Tagging) apply(tx *postgres.Tx, customerID uuid.UUID) error {
	rules, err := tag.Current(tx)
	if err != nil {
		return fmt.Errorf("read the tag rules: %w", err)
	}
	c, err := customer.Get(tx, customerID)
	if err != nil {
		return fmt.Errorf("read the customer: %w", err)
	}
	tags, err := rules.Edit(c.Tags, t.Add, t.Remove)
	if err != nil || slices.Equal(tags, c.Tags) {
		return err
	}
	_, err = customer.Modify(tx, customerID, "updated", func(c *customer.Customer) error {
		c.Tags = tags
		return nil
	})
	return err
}

func (g Grant) check(tx *postgres.Tx) error {
	if g == (Grant{}) || g.Credit < 0 || g.Credit > maxCredit {
		return fault.New(fault.Invalid,
			"grant needs points, xp, coins, a badge, a pass_product_id, or a credit of up to %d minor units",
			money.Minor(maxCredit))
	}
	if g.PassID != uuid.Nil {
		p, err := product.Get(tx, g.PassID)
		if err != nil {
			return err
		}
		if p.Kind != product.Pass {
			return fault.New(fault.Invalid, "pass_product_id must name a product that is a pass")
		}
	}
	return g.Check(tx)
}

func (g Grant) apply(tx *postgres.Tx, customerID uuid.UUID, reason string) error {
	if _, err := g.Give(tx, customerID, reason); err != nil {
		return fmt.Errorf("give the reward: %w", err)
	}
	if g.Credit > 0 {
		credit := wallet.Draft{Amount: g.Credit, Reason: wallet.Goodwill, Note: reason}
		if _, err := wallet.Adjust(tx, customerID, credit); err != nil {
			return fmt.Errorf("credit the wallet: %w", err)
		}
	}
	if g.PassID == uuid.Nil {
		return nil
	}
	p, err := product.Get(tx, g.PassID)
	if err != nil {
		return fmt.Errorf("read the product: %w", err)
	}
	if _, err := pass.Grant(tx, customerID, p, pass.Terms{}, nil); err != nil {
		return fmt.Errorf("grant the pass: %w", err)
	}
	return nil
}

func (a Alert) check() error {
	if _, err := text.RequiredLine("text", 500)(a.Text); err != nil {
		return err
	}
	for _, role := range a.Roles {
		if _, err := text.OneOf("roles", actor.Desk...)(role); err != nil {
			return err
		}
	}
	return nil
}

// send tells those staff who may see the customer. It gives a link in place of a name, because an erasure cannot
// delete mail from a colleague's inbox.
func (a Alert) send(tx *postgres.Tx, c *customer.Customer, automationName, link string) ([]uuid.UUID, error) {
	o, err := org.Current(tx)
	if err != nil {
		return nil, fmt.Errorf("read the organisation: %w", err)
	}
	addresses, err := postgres.Values[string](tx.Raw(`
		WITH reachable AS (SELECT * FROM staff WHERE active AND email <> ''),
		named AS (
			SELECT email FROM reachable
			WHERE role = ANY (?) AND (outlet_ids = '{}' OR ?::uuid[] = '{}' OR outlet_ids && ?::uuid[]))
		SELECT email FROM named
		UNION SELECT email FROM reachable WHERE role = 'admin' AND NOT EXISTS (SELECT FROM named)`,
		postgres.Array[actor.Role](a.Roles), c.OutletIDs, c.OutletIDs))
	if err != nil {
		return nil, fmt.Errorf("list the staff: %w", err)
	}
	ids := make([]uuid.UUID, len(addresses))
	for i, email := range addresses {
		address := contact.Address{Medium: contact.Email, Value: email}
		ids[i], err = message.Queue(tx, message.Draft{
			To:       message.Recipient{CustomerID: c.ID, Address: address, Language: o.Language},
			Template: "staff_alert",
			Values:   message.Values{"automation": automationName, "text": a.Text, "customer": link},
		})
		if err != nil {
			return nil, fmt.Errorf("queue an alert: %w", err)
		}
	}
	return ids, nil
}
