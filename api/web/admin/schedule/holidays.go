package schedule

import (
	"cmp"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/effects"
	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/timetable"
	"github.com/kith-crm/kith/internal/tenant/catalog"
)

func listHolidays(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	frame(c, holidaysURL)
	c.Page.Actions = []ui.Action{holidaysURL.Link(c.T("New holiday"), "/new").In(ui.Good)}
	outlets, err := ui.NamesOf(tx, catalog.OutletList)
	if err != nil {
		return nil, err
	}
	holidays, pager, err := ui.Paged(c.Window("skip"), tx, timetable.HolidaysFrom(c.Today()))
	if err != nil {
		return nil, err
	}
	list := ui.List{Pager: pager, Empty: "No holidays are planned."}
	for _, h := range holidays {
		days := c.Day(h.StartsOn) + ui.When(h.EndsOn != h.StartsOn, " – "+c.Day(h.EndsOn))
		remove := classButton(c, &ui.Form{Submit: "Remove"}, h.ID, timetable.RemoveHoliday)
		list.Items = append(list.Items, ui.Item{
			Title: cmp.Or(h.Name, c.T("Holiday")), Detail: ui.Join(days, outlets.Of(h.OutletID)),
			Forms: ui.When(mayPlan(c, h.OutletID), ui.Forms{remove.Form}),
		})
	}
	return []ui.Block{ui.Card{Narrow: true, Text: c.T(holidayRule), Blocks: []ui.Block{list}}}, nil
}

var holidayRule = ui.Key("Series skip these days. Single classes stay, and memberships and passes run on.")

func addHoliday(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	outlets, err := ui.OptionsOf(tx, catalog.OpenOutlets(c.Actor))
	if err != nil {
		return nil, err
	}
	if len(c.Actor.OutletIDs) == 0 {
		outlets = ui.Optional(c.T("Everywhere"), outlets)
	}
	c.Page.Subtitle = c.T(holidayRule)
	f := &ui.Form{Submit: "Add", Done: "The holiday is planned.", Fields: []form.Field{
		form.Of(form.Text, "name").Beside(),
		form.Of(form.Select, "outlet_id", outlets...).As("Outlet").IfGiven().Beside(),
		form.Of(form.Date, "starts_on").As("First day").Must().Beside(),
		form.Of(form.Date, "ends_on").As("Last day").Hinted("Leave it empty for one day.").Beside(),
	}}
	type input struct {
		timetable.HolidayDraft
		Outlet *uuid.UUID `json:"outlet_id"`
	}
	return ui.Ask(effects.OnClasses(c, f, func(tx *postgres.Tx, in input) error {
		in.OutletID = in.Outlet
		return ui.ErrorOf(c.App.Timetable.AddHoliday(tx, in.HolidayDraft))
	})), nil
}
