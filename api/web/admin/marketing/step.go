package marketing

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/product"
)

// The choices of a step. Those with a colon go on with a template, a product or a condition.
const (
	waitDays, waitHours    = "wait_days", "wait_hours"
	addTags, removeTags    = "add_tags", "remove_tags"
	givePoints, giveCredit = "points", "credit"
	alertStaff             = "alert"
	send, givePass         = "send:", "pass:"
	onlyIf, continueIf     = "if:", "while:"
)

// A stepEditor turns an automation's steps into lines and back.
type stepEditor struct {
	c         *ui.Context
	rules     builder
	templates []ui.Option
	// plain lists the templates that do not link to the form for a review.
	plain  []ui.Option
	passes []product.Product
}

func newStepEditor(c *ui.Context, tx *postgres.Tx) (e stepEditor, err error) {
	e.c = c
	if e.rules, err = newBuilder(c, tx); err != nil {
		return e, err
	}
	if e.templates, err = sendable(c, tx, message.Values{"review_link": "link"}); err != nil {
		return e, err
	}
	if e.plain, err = sendable(c, tx, nil); err != nil {
		return e, err
	}
	e.passes, err = product.OfKind(product.Pass).All(tx)
	return e, err
}

func (e stepEditor) options() []ui.Option {
	options := ui.Translate(e.c,
		ui.Option{Value: waitDays, Label: "Wait … days"},
		ui.Option{Value: waitHours, Label: "Wait … hours"},
		ui.Option{Value: addTags, Label: "Add the tags"},
		ui.Option{Value: removeTags, Label: "Remove the tags"},
		ui.Option{Value: givePoints, Label: "Give … points"},
		ui.Option{Value: giveCredit, Label: "Credit the wallet with"},
		ui.Option{Value: alertStaff, Label: "Tell the team"},
	)
	add := func(value, label, detail string, complete bool) {
		options = append(options, ui.Option{Value: value, Label: label + ": " + detail, Complete: complete})
	}
	for _, p := range e.passes {
		add(givePass+p.ID.String(), e.c.T("Give the pass"), p.Name, true)
	}
	for _, channel := range ui.Words(e.c, message.Channels...) {
		for _, t := range e.templates {
			add(send+channel.Value+":"+t.Value, channel.Label, t.Label, true)
		}
	}
	for _, kind := range [][2]string{{onlyIf, "Next step only if"}, {continueIf, "Go on only if"}} {
		for _, cond := range e.rules.options() {
			add(kind[0]+cond.Value, e.c.T(kind[1]), cond.Label, cond.Complete)
		}
	}
	return append(options, ui.Option{Value: asJSON, Label: e.c.T("Advanced, as JSON")})
}

// step reads a line. One that only guards the next gives a step with nothing but If.
func (e stepEditor) step(l line) (s automation.Step, err error) {
	number := func(kind form.Kind) (n int64) {
		n, err = e.c.Locale().Scaled(kind, "value", l.Value)
		return n
	}
	kind, rest, compound := strings.Cut(l.Choice, ":")
	if compound {
		kind += ":"
	}
	switch kind {
	case waitDays:
		s.Wait = &automation.Wait{Days: int(number(form.Number))}
	case waitHours:
		s.Wait = &automation.Wait{Hours: int(number(form.Number))}
	case addTags:
		s.Tag = &automation.Tagging{Add: form.Split(l.Value)}
	case removeTags:
		s.Tag = &automation.Tagging{Remove: form.Split(l.Value)}
	case givePoints:
		s.Grant = &automation.Grant{Reward: loyalty.Reward{Points: number(form.Number)}}
	case giveCredit:
		s.Grant = &automation.Grant{Credit: number(form.Money)}
	case givePass:
		s.Grant = &automation.Grant{}
		s.Grant.PassID, err = uuid.Parse(rest)
	case alertStaff:
		s.Alert = &automation.Alert{Text: l.Value, Roles: actor.Roles{actor.Manager, actor.FrontDesk}}
	case send:
		channel, template, _ := strings.Cut(rest, ":")
		s.Message = &message.Composition{Channel: message.Channel(channel), Template: template}
		s.AskReview = ui.LabelOf(e.plain, template) == ""
	case onlyIf, continueIf:
		rule, err := e.rules.rule(line{rest, l.Value})
		if kind == onlyIf {
			return automation.Step{If: &rule}, err
		}
		return automation.Step{Condition: &rule}, err
	default:
		err = json.Unmarshal([]byte(l.Value), &s)
	}
	if err != nil {
		return s, fault.New(fault.Invalid, "%s", e.c.T("“%s” needs a valid value.", ui.LabelOf(e.options(), l.Choice)))
	}
	return s, nil
}

func (e stepEditor) read(all []line) (steps []automation.Step, err error) {
	var guard automation.Step
	for _, l := range all {
		s, err := e.step(l)
		switch {
		case err != nil:
			return nil, err
		case guard.If != nil && s.If != nil:
			return nil, e.danglingGuard()
		case strings.HasPrefix(l.Choice, onlyIf):
			guard = s
			continue
		case guard.If != nil:
			s.If, guard.If = guard.If, nil
		}
		steps = append(steps, s)
	}
	if guard.If != nil {
		return nil, e.danglingGuard()
	}
	return steps, nil
}

func (e stepEditor) danglingGuard() error {
	return fault.New(fault.Invalid, "%s", e.c.T("“%s” needs a step after it.", e.c.T("Next step only if")))
}

func (e stepEditor) show(steps []automation.Step) (all []line) {
	offered := e.options()
	for _, s := range steps {
		if s.If != nil {
			guard := e.rules.line(*s.If)
			all, s.If = append(all, line{onlyIf + guard.Choice, guard.Value}), nil
		}
		candidates := e.candidates(s)
		exact := slices.IndexFunc(candidates, func(l line) bool {
			again, err := e.step(l)
			return err == nil && same(again, s) && ui.LabelOf(offered, l.Choice) != ""
		})
		if exact < 0 {
			all = append(all, line{asJSON, string(encode(s))})
		} else {
			all = append(all, candidates[exact])
		}
	}
	return all
}

// candidates returns the lines that may say all that a step does.
func (e stepEditor) candidates(s automation.Step) []line {
	switch {
	case s.Wait != nil:
		return []line{{waitDays, strconv.Itoa(s.Wait.Days)}, {waitHours, strconv.Itoa(s.Wait.Hours)}}
	case s.Tag != nil:
		return []line{{addTags, strings.Join(s.Tag.Add, ", ")}, {removeTags, strings.Join(s.Tag.Remove, ", ")}}
	case s.Grant != nil:
		return []line{
			{givePoints, strconv.FormatInt(s.Grant.Points, 10)},
			{giveCredit, e.c.Decimal(s.Grant.Credit)},
			{Choice: givePass + s.Grant.PassID.String()},
		}
	case s.Alert != nil:
		return []line{{alertStaff, s.Alert.Text}}
	case s.Message != nil:
		return []line{{Choice: send + string(s.Message.Channel) + ":" + s.Message.Template}}
	case s.Condition != nil:
		l := e.rules.line(*s.Condition)
		return []line{{continueIf + l.Choice, l.Value}}
	}
	return nil
}
