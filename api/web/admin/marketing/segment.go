package marketing

import (
	"cmp"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type segmentInput struct {
	Name string `json:"name"`
	selection
}

func (in segmentInput) changes(c *ui.Context, tx *postgres.Tx) (segment.Changes, error) {
	b, err := newBuilder(c, tx)
	if err != nil {
		return segment.Changes{}, err
	}
	rule, err := b.read(in.selection)
	return segment.Changes{Name: patch.To(in.Name), Definition: &rule}, err
}

var segments = ui.Records[segment.Segment, segmentInput]{
	Path: "/segments", Title: "Segments", New: "New segment",
	Empty: "Build a segment, such as those who have not come for 30 days, and write to it with a campaign.",
	Roles: actor.Managers, List: segment.List,
	ID:      func(s *segment.Segment) uuid.UUID { return s.ID },
	Columns: []string{"Name", "Counted", ">Customers"},
	Cells: ui.CellsOf(func(c *ui.Context, s *segment.Segment) []ui.Cell {
		if s.IsDynamic && s.RefreshedAt == nil {
			c.Page.Poll = c.Gin.Param("id") == "" && (c.Page.Poll || s.Problem == "")
			return []ui.Cell{ui.Text(s.Name), ui.Text(cmp.Or(c.Reason(s.Problem), c.T("Processing"))), ui.Text("…")}
		}
		counted := cmp.Or(c.Reason(s.Problem), c.Time(s.RefreshedAt))
		return []ui.Cell{ui.Text(s.Name), ui.Text(counted), {Text: c.Number(s.MemberCount), URL: membersURL(s)}}
	}),
	Form: segmentForm,
	Above: func(c *ui.Context, _ *postgres.Tx, s *segment.Segment) ([]ui.Block, error) {
		c.Page.Actions = []ui.Action{{Label: c.T("Show its customers"), URL: membersURL(s)}}
		return nil, nil
	},
	Create: func(c *ui.Context, tx *postgres.Tx, in segmentInput) (*segment.Segment, error) {
		changes, err := in.changes(c, tx)
		if err != nil {
			return nil, err
		}
		return segment.Create(tx, changes)
	},
	Update: func(c *ui.Context, tx *postgres.Tx, id uuid.UUID, in segmentInput) (*segment.Segment, error) {
		s, err := segment.Get(tx, id)
		if err != nil {
			return nil, err
		}
		changes, err := in.changes(c, tx)
		if err != nil {
			return nil, err
		}
		if !s.IsDynamic {
			changes.Definition = nil
		}
		return segment.Update(tx, id, changes)
	},
	Delete: segment.Delete,
}

func membersURL(s *segment.Segment) string { return "/admin/customers?segment=" + s.ID.String() }

func segmentForm(c *ui.Context, tx *postgres.Tx, s *segment.Segment) (*ui.Form, error) {
	s = cmp.Or(s, &segment.Segment{IsDynamic: true})
	if !s.IsDynamic {
		return &ui.Form{Record: s, Fields: []form.Field{nameField}}, nil
	}
	b, err := newBuilder(c, tx)
	if err != nil {
		return nil, err
	}
	return &ui.Form{
		Record:  segmentInput{Name: s.Name, selection: b.show(s.Definition)},
		Fields:  append([]form.Field{nameField}, b.fields("Who is in it")...),
		Preview: ui.Question(b.count),
	}, nil
}

// count says who would be in a segment.
func (b builder) count(tx *postgres.Tx, in segmentInput) (ui.Effects, error) {
	rule, err := b.read(in.selection)
	if err != nil {
		return nil, err
	}
	preview, err := rule.Preview(tx)
	if err != nil {
		return nil, err
	}
	count := ui.When(!preview.Exact, "≈ ") + b.c.Number(preview.Count)
	return ui.Effects{ui.Join(b.c.T("Matching customers: %s", count), someOf(preview.Sample))}, nil
}

// someOf names the first few of a sample.
func someOf(people []segment.Person) string {
	const most = 4
	var names []string
	for _, p := range people[:min(len(people), most)] {
		names = append(names, strings.TrimSpace(p.FirstName+" "+p.LastName))
	}
	if len(people) > most {
		names = append(names, "…")
	}
	return strings.Join(names, ", ")
}
