package directory

import (
	"strings"

	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

func byCustomField(tx *postgres.Tx, rows *gorm.DB, c Condition) (*gorm.DB, error) {
	fields, err := customfield.Current(tx)
	if err != nil {
		return nil, err
	}
	if len(c.Path) == 0 || fields.Find(c.Path[0]) == nil {
		return nil, refuse("This filter needs the ID or key of a custom field in brackets")
	}
	f, operator := *fields.Find(c.Path[0]), strings.Join(c.Path[1:], " ")
	asJSON, asText := "(custom_values -> '"+f.ID.String()+"')", "(custom_values ->> '"+f.ID.String()+"')"
	switch operator {
	case "present":
		yes, err := Condition{Value: c.Value}.yes()
		if err != nil {
			return nil, err
		}
		return rows.Where("("+asJSON+" IS NOT NULL) = ?", yes), nil
	case "contains":
		return rows.Where("strpos(fold("+asText+"), fold(?)) > 0", c.Value), nil
	}

	f.Pattern = "" // a value that could not be stored simply matches nobody
	value, err := f.ParseText(c.Value)
	comparison := comparisons[operator]
	switch {
	case err != nil:
		return nil, err
	case value == nil:
		return nil, refuse("This filter needs a value; [present]=false finds those who have none")
	case comparison != "" && (f.Type == customfield.Number || f.Type == customfield.Date):
		sameType := "jsonb_typeof(" + asJSON + ") = jsonb_typeof(?::text::jsonb)"
		return rows.Where(sameType+" AND "+asJSON+" "+comparison+" ?::text::jsonb", string(value), string(value)), nil
	case operator != "" && operator != "eq" && operator != "value":
		return nil, refuse("A %s field has no operator %.50q", f.Type, operator)
	case f.Type == customfield.Text || f.Type == customfield.Textarea:
		wanted := f.Format(value)
		return shortcut(tx, rows.Where("fold("+asText+") = fold(?)", wanted), label{name: f.ID.String()}, wanted)
	default:
		rows = rows.Where(asJSON+" @> ?::text::jsonb", string(value))
		return shortcut(tx, rows, label{name: f.ID.String(), every: true}, value)
	}
}
