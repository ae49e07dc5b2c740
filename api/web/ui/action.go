package ui

import "github.com/google/uuid"

// A Path is the address under which some actions lie.
type Path string

// Row returns the path of one row's actions.
func (p Path) Row(id uuid.UUID) Path { return p + Path("/"+id.String()) }

// Link returns a link to a page below the path.
func (p Path) Link(label, below string) Action { return Action{Label: label, URL: string(p) + below} }

// Button returns a button that posts to an action below the path.
func (p Path) Button(label, below string) Action {
	return Action{Label: label, URL: string(p) + below, Post: true}
}

// Previewing returns a button to an action that shows its effects, and asks, before it does anything.
func (p Path) Previewing(label, below string) Action {
	return Action{Label: label, URL: string(p) + below, Post: true, Previewed: true}
}

// If returns the action as one that is offered only on a condition.
func (a Action) If(offered bool) Action {
	a.Hidden = a.Hidden || !offered
	return a
}

// Asking returns the action with a question to ask first.
func (a Action) Asking(question string) Action {
	a.Confirm = question
	return a
}

// In returns the action in a tone.
func (a Action) In(tone Tone) Action {
	a.Tone = tone
	return a
}

// Irreversible is the English question before what cannot be undone.
const Irreversible = "This cannot be undone. Go ahead?"
