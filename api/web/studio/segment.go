package studio

import (
	"cmp"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/form"
	"github.com/kith-crm/kith/api/web/panel"
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

type segmentInput struct {
	Name string `json:"name"`
	selection
}

func (in segmentInput) changes(v *panel.Visit, tx *postgres.Tx) (segment.Changes, error) {
	b, builderErr := newBuilder(v, tx)
	rule, err := b.read(in.selection)
	return segment.Changes{Name: patch.To(in.Name), Definition: &rule}, fault.First(builderErr, err)
}

var segments = register[segment.Segment, segmentInput]{
	Path: "/segments", Title: "Segments", New: "New segment",
	Empty: "Build a segment, such as those who have not come for 30 days, and write to it with a campaign.",
	Roles: actor.Managers, Order: "lower(name)",
	ID: func(s *segment.Segment) uuid.UUID { return s.ID }, Heads: []string{"Name", "Counted", ">Customers"},
	Cells: cells(func(v *panel.Visit, s *segment.Segment) []ui.Cell {
		if s.IsDynamic && s.RefreshedAt == nil {
			v.Page.Poll = v.Gin.Param("id") == "" && (v.Page.Poll || s.Problem == "")
			return []ui.Cell{ui.Text(s.Name), ui.Text(cmp.Or(s.Problem, v.T("Processing"))), ui.Text("…")}
		}
		return []ui.Cell{ui.Text(s.Name), ui.Text(cmp.Or(s.Problem, v.Time(s.RefreshedAt))), ui.Text(v.Number(s.MemberCount))}
	}),
	Form: segmentForm,
	Create: func(v *panel.Visit, tx *postgres.Tx, in segmentInput) (*segment.Segment, error) {
		changes, err := in.changes(v, tx)
		if err != nil {
			return nil, err
		}
		return segment.Create(tx, changes)
	},
	Update: func(v *panel.Visit, tx *postgres.Tx, id uuid.UUID, in segmentInput) (*segment.Segment, error) {
		s, getErr := segment.Get(tx, id)
		changes, err := in.changes(v, tx)
		if err := fault.First(getErr, err); err != nil {
			return nil, err
		}
		if !s.IsDynamic {
			changes.Definition = nil
		}
		return segment.Update(tx, id, changes)
	},
	Delete: segment.Delete,
}

func segmentForm(v *panel.Visit, tx *postgres.Tx, s *segment.Segment) (*panel.Form, error) {
	if s = cmp.Or(s, &segment.Segment{IsDynamic: true}); !s.IsDynamic {
		return &panel.Form{Record: s, Fields: []form.Field{nameField}}, nil
	}
	b, err := newBuilder(v, tx)
	return &panel.Form{
		Record: segmentInput{s.Name, b.show(s.Definition)}, Fields: append([]form.Field{nameField}, b.fields("Who is in it")...),
		Preview: panel.Ask(func(tx *postgres.Tx, in segmentInput) (string, error) {
			rule, err := b.read(in.selection)
			if err != nil {
				return "", err
			}
			preview, err := rule.Preview(tx)
			count := v.Number(preview.Count)
			if !preview.Exact {
				count = "≈ " + count
			}
			return ui.Join(v.T("Matching customers: %s", count), someOf(preview.Sample)), err
		}),
	}, err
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
