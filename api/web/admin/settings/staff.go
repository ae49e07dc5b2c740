package settings

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/catalog"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

// memberInput is what the form of a staff member sends.
type memberInput struct {
	staff.Changes
	Invite bool `json:"invite"`
}

var members = ui.Records[staff.Member, memberInput]{
	Path: "/settings/staff", Title: "Staff and roles", New: "New staff member",
	Roles: actor.Admins, List: staff.List,
	ID:      func(m *staff.Member) uuid.UUID { return m.ID },
	Columns: []string{"Name", "Email", "Role", "Login", "Status"},
	Cells: ui.CellsOf(func(c *ui.Context, m *staff.Member) []ui.Cell {
		return []ui.Cell{
			ui.Text(m.Name), ui.Text(m.Email), ui.Text(c.Word(m.Role)), ui.Text(loginOf(c, m)),
			ui.Activity(c, m.Active),
		}
	}),
	Form: memberForm, Above: memberActions, Create: createMember,
	Update: func(_ *ui.Context, tx *postgres.Tx, id uuid.UUID, in memberInput) (*staff.Member, error) {
		return staff.Update(tx, id, in.Changes)
	},
}

func loginOf(c *ui.Context, m *staff.Member) string {
	switch {
	case m.PasswordHash == "":
		return c.T("No password yet")
	case m.SecondFactor:
		return c.T("Password and second factor")
	}
	return c.T("Password")
}

func memberForm(c *ui.Context, tx *postgres.Tx, m *staff.Member) (*ui.Form, error) {
	places, err := ui.OptionsOf(tx, catalog.OutletList)
	if err != nil {
		return nil, err
	}
	canEmail, err := c.App.Gate.CanEmail(tx)
	if err != nil {
		return nil, err
	}
	return filled(
		m,
		staff.Member{Listing: catalog.NewListing(), Role: actor.Instructor},
		nameField.Beside(),
		form.Of(form.Select, "role", ui.Words(c, actor.Staff...)...).Beside(),
		form.Of(form.Email, "email").Beside(),
		form.Of(form.Secret, "password").As("New password").Completes("new-password").Beside(),
		form.Of(form.Check, "invite").As("Without a password, invite them by email to choose one").With("true").
			OnlyIf(m == nil && canEmail),
		activeField,
		form.Of(form.Checks, "outlet_ids", places...).As("Outlets").
			Hinted("With none ticked, they see all. Customers without an outlet are visible to all staff.").
			OnlyIf(len(places) > 0),
	), nil
}

func createMember(c *ui.Context, tx *postgres.Tx, in memberInput) (*staff.Member, error) {
	m, err := staff.Create(tx, in.Changes)
	if err != nil || !in.Invite || m.PasswordHash != "" || m.Email == "" || !m.Active {
		return m, err
	}
	return m, invite(c, tx, m)
}

func invite(c *ui.Context, tx *postgres.Tx, m *staff.Member) error {
	c.Say(ui.Good, c.T("An invitation is on its way to %s. It works for a week.", m.Email))
	return c.App.Login.InviteStaff(tx, m.ID)
}

// memberActions adds what an admin can do for a colleague's login.
func memberActions(c *ui.Context, _ *postgres.Tx, m *staff.Member) ([]ui.Block, error) {
	send := ui.Button("Send an invitation", m.ID, func(tx *postgres.Tx, _ uuid.UUID) error { return invite(c, tx, m) })
	reset := ui.Button("Remove the second factor", m.ID, staff.ResetSecondFactor).
		Asking("They will be logged out, and their password alone will let them in. Go ahead?")
	reset.Done = ui.Key("The second factor is removed.")
	colleague := m.ID != c.Actor.ID
	c.Page.Actions = append(c.Page.Actions,
		ui.Action{Form: send}.If(colleague && m.Active && m.Email != ""),
		ui.Action{Form: reset}.If(colleague && m.SecondFactor))
	return nil, nil
}
