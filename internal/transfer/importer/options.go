package importer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/patch"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customfield"
	"github.com/kith-crm/kith/internal/people/tag"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// Mode says what a row does to a customer who exists. An empty cell never clears anything.
type Mode string

// The modes.
const (
	Skip      Mode = "skip"
	Fill      Mode = "fill"
	Overwrite Mode = "overwrite"
)

// Options are what the person importing has chosen.
type Options struct {
	FileName string `json:"file_name,omitempty"`
	clientlist.Choices
	SavedMapping string   `json:"saved_mapping,omitempty"`
	Mode         Mode     `json:"mode,omitempty" enum:"skip,fill,overwrite"`
	SendWelcome  bool     `json:"send_welcome"`
	Verdicts     Verdicts `json:"verdicts,omitempty"`
}

// A Verdict answers whether a row is the person whom it matches only in part.
type Verdict string

// The verdicts.
const (
	SamePerson  Verdict = "same"
	SomeoneElse Verdict = "different"
)

// Verdicts are by the position of their rows' notes, which for a single file is the line.
type Verdicts = map[string]Verdict

const maxVerdicts = 10_000

func parseVerdicts(verdicts Verdicts) (Verdicts, error) {
	for position, verdict := range verdicts {
		_, err := strconv.ParseUint(position, 10, 31)
		if err != nil || verdict != SamePerson && verdict != SomeoneElse || len(verdicts) > maxVerdicts {
			return nil, fault.Field("verdicts", "verdicts must give same or different for at most %d lines",
				maxVerdicts)
		}
	}
	return verdicts, nil
}

// Mapping gives targets by a column's header or letter.
type Mapping = map[string]clientlist.Target

// OptionChanges is a partial update of Options. An empty value goes back to detection.
type OptionChanges struct {
	FileName     patch.Field[string]                          `json:"file_name,omitempty"`
	Kind         patch.Field[clientlist.ListKind]             `json:"kind,omitempty"`
	FlipBalances patch.Field[bool]                            `json:"flip_balances,omitempty"`
	Verdicts     patch.Field[Verdicts]                        `json:"verdicts,omitempty" doc:"same or different, by the position of a conflict's note"`
	Encoding     patch.Field[string]                          `json:"encoding,omitempty"`
	Separator    patch.Field[string]                          `json:"separator,omitempty"`
	Sheet        patch.Field[string]                          `json:"sheet,omitempty"`
	HeaderLine   patch.Field[int]                             `json:"header_line,omitempty"`
	DateOrder    patch.Field[clientlist.DateOrder]            `json:"date_order,omitempty"`
	DateOrders   patch.Field[map[string]clientlist.DateOrder] `json:"date_orders,omitempty"`
	Mapping      patch.Field[Mapping]                         `json:"mapping,omitempty"`
	SavedMapping patch.Field[string]                          `json:"saved_mapping,omitempty" doc:"The name of one of the import-mappings"`
	Mode         patch.Field[Mode]                            `json:"mode,omitempty"`
	SendWelcome  patch.Field[bool]                            `json:"send_welcome,omitempty"`
}

var parseDateOrder = text.OneOf("date_order", "", clientlist.DayFirst, clientlist.MonthFirst)

func (c OptionChanges) apply(tx *postgres.Tx, o *Options) error {
	c.HeaderLine.Apply(&o.HeaderLine)
	c.SendWelcome.Apply(&o.SendWelcome)
	c.FlipBalances.Apply(&o.FlipBalances)
	optional := func(check func(string) error) func(string) (string, error) {
		return func(value string) (string, error) {
			if value == "" {
				return "", nil
			}
			return value, check(value)
		}
	}
	err := fault.First(
		patch.Parse(c.FileName, &o.FileName, text.Line("file_name", 255)),
		patch.Parse(c.Kind, &o.Kind, parseKind),
		patch.Parse(c.Verdicts, &o.Verdicts, parseVerdicts),
		patch.Parse(c.Encoding, &o.Encoding, optional(spreadsheet.CheckEncoding)),
		patch.Parse(c.Separator, &o.Separator, optional(spreadsheet.CheckSeparator)),
		patch.Parse(c.Sheet, &o.Sheet, text.Line("sheet", 255)),
		patch.Parse(c.DateOrder, &o.DateOrder, parseDateOrder),
		patch.Parse(c.DateOrders, &o.DateOrders, parseDateOrders),
	)
	if err != nil {
		return err
	}
	if c.Mapping.Set {
		if err := checkMapping(tx, c.Mapping.Value, o.Kind); err != nil {
			return err
		}
	}
	c.Mapping.Apply(&o.Mapping)
	if c.SavedMapping.Value != "" {
		if _, err := savedMapping(tx, c.SavedMapping.Value); err != nil {
			return err
		}
	}
	c.SavedMapping.Apply(&o.SavedMapping)
	return patch.Parse(c.Mode, &o.Mode, text.OneOf("mode", Skip, Fill, Overwrite))
}

func parseKind(kind clientlist.ListKind) (clientlist.ListKind, error) {
	kind = clientlist.ListKind(strings.ReplaceAll(string(kind), "_", "-"))
	return text.OneOf("kind", append([]clientlist.ListKind{""}, clientlist.Kinds...)...)(kind)
}

func parseDateOrders(orders map[string]clientlist.DateOrder) (map[string]clientlist.DateOrder, error) {
	for _, order := range orders {
		if _, err := parseDateOrder(order); err != nil {
			return nil, err
		}
	}
	return orders, nil
}

// checkMapping refuses a target that none of some kinds of list has.
func checkMapping(tx *postgres.Tx, mapping Mapping, kinds ...clientlist.ListKind) error {
	if len(mapping) > spreadsheet.MaxColumns {
		return fault.Field("mapping", "mapping may name at most %d columns", spreadsheet.MaxColumns)
	}
	rules, err := currentRules(tx)
	if err != nil {
		return err
	}
	for _, target := range mapping {
		has := func(kind clientlist.ListKind) bool { return rules.CheckTarget(kind, target) == nil }
		if !slices.ContainsFunc(kinds, has) {
			return rules.CheckTarget(kinds[0], target)
		}
	}
	return nil
}

func currentRules(tx *postgres.Tx) (clientlist.Rules, error) {
	fields, err := customfield.Current(tx)
	if err != nil {
		return clientlist.Rules{}, fmt.Errorf("read the custom fields: %w", err)
	}
	tags, err := tag.Current(tx)
	if err != nil {
		return clientlist.Rules{}, fmt.Errorf("read the tag rules: %w", err)
	}
	o, err := org.Current(tx)
	if err != nil {
		return clientlist.Rules{}, fmt.Errorf("read the organisation: %w", err)
	}
	return clientlist.Rules{
		Region: o.Region, Currency: o.Currency, Zone: o.Zone(), Now: tx.Now, Fields: fields, Tags: tags,
	}, nil
}
