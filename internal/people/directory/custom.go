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
		return rows.Where("("+asJSON+" IS NOT NULL) = ?", yes), err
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
		return rows.Where("jsonb_typeof("+asJSON+") = jsonb_typeof(?::text::jsonb) AND "+asJSON+" "+comparison+" ?::text::jsonb", string(value), string(value)), nil
	case operator != "" && operator != "eq" && operator != "value":
		return nil, refuse("A %s field has no operator %.50q", f.Type, operator)
	case f.Type == customfield.Text || f.Type == customfield.Textarea:
		return shortcut(tx, rows.Where("fold("+asText+") = fold(?)", f.Format(value)), label{name: f.ID.String()}, f.Format(value))
	default:
		return shortcut(tx, rows.Where(asJSON+" @> ?::text::jsonb", string(value)), label{name: f.ID.String(), every: true}, value)
	}
}
