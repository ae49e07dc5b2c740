package ui

import (
	"cmp"
	"slices"
	"strings"

	"github.com/kith-crm/kith/api/web/form"
)

// outcomes says, by its button, what a form without a Done of its own has done.
var outcomes = map[string]string{
	"Accept":                Key("Your acceptance is recorded."),
	"Add":                   Key("Added."),
	"Add a code":            Key("Added."),
	"Adjust the balance":    Key("The balance is adjusted."),
	"Allow again":           Key("Messages can go to this address again."),
	"Book a class":          Key("The class is booked."),
	"Book now":              Key("The class is booked."),
	"Cancel booking":        Key("The booking is cancelled."),
	"Cancel order":          Key("The order is cancelled."),
	"Cancel payment":        Key("The payment is being cancelled."),
	"Change plan":           Key("The plan is changed."),
	"Check in":              Key("They are checked in."),
	"Delete":                Key("Removed."),
	"End the membership":    Key("The end of the membership is set."),
	"Extend":                Key("The pass is extended."),
	"Grant a pass":          Key("The pass is granted."),
	"Invite to the portal":  Key("The invitation is on its way."),
	"Keep the membership":   Key("The membership goes on."),
	"Keep the present plan": Key("The membership goes on."),
	"Move":                  Key("The booking is moved."),
	"Pause":                 Key("The pause is set."),
	"Record a decision":     Key("The decision is recorded."),
	"Record acceptance":     Key("The decision is recorded."),
	"Redeem a gift card":    Key("The gift card is redeemed."),
	"Refund":                Key("The refund is made."),
	"Remind":                Key("The reminder is on its way."),
	"Remove":                Key("Removed."),
	"Restore":               Key("The account is restored."),
	"Resume":                Key("The membership goes on."),
	"Reverse the write-off": Key("The invoice is owed again."),
	"Revoke":                Key("The pass is revoked."),
	"Sell":                  Key("Sold."),
	"Send again":            Key("It is queued again."),
	"Send an invoice":       Key("The invoice is issued."),
	"Start a membership":    Key("The membership is set up."),
	"Switch off":            Key("It is switched off."),
	"Switch on":             Key("It is switched on."),
	"Take a payment":        Key("The payment is taken."),
	"Upload":                Key("The file is stored."),
}

// sayDone makes the next page say what the posted form has done, with its effects or else the fields that changed.
func (c *Context) sayDone(f *Form, effects Effects) {
	done := cmp.Or(f.Done, outcomes[f.Submit])
	compared := done == "" && f.Edits && c.Form.Get(snapshotField) != ""
	if compared && len(c.edit.Changed) == 0 {
		c.Say(Plain, c.T("Nothing was changed."))
		return
	}
	lines := []string{c.T(cmp.Or(done, "Saved."))}
	if changed := c.changedCaptions(); compared && changed != "" {
		lines = append(lines, c.T("Changed: %s", changed))
	}
	c.Say(Good, strings.Join(append(lines, effects...), "\n"))
}

// changedCaptions names the fields that the person has changed. A secret or a file counts if it was given.
func (c *Context) changedCaptions() string {
	var captions []string
	for _, field := range c.edit.Changed {
		untouched := (field.Kind == form.Secret || field.Kind == form.File) && c.Form.Get(field.Name) == ""
		inputs := form.Inputs([]form.Field{field}, c.Form, func(english string) string { return c.T(english) })
		if len(inputs) > 0 && inputs[0].Caption != "" && !untouched && !slices.Contains(captions, inputs[0].Caption) {
			captions = append(captions, inputs[0].Caption)
		}
	}
	return strings.Join(captions, ", ")
}
