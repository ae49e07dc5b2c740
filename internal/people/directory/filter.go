package directory

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const (
	maxConditions = 50
	maxValues     = 10_000
)

// Condition is one part of a filter. In last_visit[gte]=2026-01-01 the Path is gte.
type Condition struct {
	Name  string
	Path  []string
	Value string
}

// Filter is conditions that must all hold. In JSON it is an object, nested by their paths.
type Filter []Condition

// UnmarshalJSON implements json.Unmarshaler. A list stands for its elements separated by commas.
func (f *Filter) UnmarshalJSON(data []byte) error {
	var object map[string]any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&object); err != nil || object == nil {
		return err
	}
	*f = Filter{}
	return f.add(nil, object)
}

func (f *Filter) add(path []string, value any) error {
	var text string
	switch value := value.(type) {
	case nil:
		return errors.New("a filter cannot be null")
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(value)) {
			if err := f.add(append(slices.Clone(path), name), value[name]); err != nil {
				return err
			}
		}
		return nil
	case []any:
		texts := make([]string, len(value))
		for i, element := range value {
			texts[i] = fmt.Sprint(element)
		}
		text = strings.Join(texts, ",")
	default:
		text = fmt.Sprint(value)
	}
	*f = append(*f, Condition{Name: path[0], Path: path[1:], Value: text})
	return nil
}

// Schema describes the filter in OpenAPI.
func (Filter) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{
		Type:                 huma.TypeObject,
		AdditionalProperties: true,
		Description:          `The list's filters, as in {"search": "jane", "last_visit": {"lt": "2026-01-01"}}`,
	}
}

// Wrap returns the filter encrypted, for work that runs later. A filter can hold a person's name or address,
// and an erasure cannot find it there, so drop it as soon as the work no longer needs it.
func (f Filter) Wrap(tx *postgres.Tx) ([]byte, error) {
	encoded, err := json.Marshal([]Condition(f))
	if err != nil {
		return nil, err
	}
	return tx.Keys.Wrap("filter", encoded), nil
}

// Unwrap reverses Wrap.
func Unwrap(tx *postgres.Tx, wrapped []byte) (Filter, error) {
	encoded, err := tx.Keys.Unwrap("filter", wrapped)
	if err != nil {
		return Filter{}, err
	}
	var conditions []Condition
	if err := json.Unmarshal(encoded, &conditions); err != nil {
		return Filter{}, err
	}
	return conditions, nil
}

func refuse(format string, args ...any) error { return fault.New(fault.Invalid, format, args...) }

// Values splits the value at commas.
func (c Condition) Values() (postgres.Array[string], error) {
	values := strings.Split(c.Value, ",")
	if len(values) > maxValues || len(c.Path) > 0 {
		return nil, refuse("This filter takes up to %d values, separated by commas, and no operator", maxValues)
	}
	for i := range values {
		values[i] = strings.TrimSpace(values[i])
	}
	return values, nil
}

// IDs reads the value as a list of IDs.
func (c Condition) IDs() (postgres.Array[uuid.UUID], error) {
	values, err := c.Values()
	if err != nil {
		return nil, err
	}
	ids := make(postgres.Array[uuid.UUID], len(values))
	for i, value := range values {
		ids[i], err = uuid.Parse(value)
		if err != nil {
			return nil, refuse("%.100q is not an ID", value)
		}
	}
	return ids, nil
}

func (c Condition) yes() (bool, error) {
	if len(c.Path) > 0 || c.Value != "true" && c.Value != "false" {
		return false, refuse("This filter takes true or false")
	}
	return c.Value == "true", nil
}

var comparisons = map[string]string{"gt": ">", "gte": ">=", "lt": "<", "lte": "<="}

// PeriodDoc describes what Period reads.
const PeriodDoc = "Takes [gt], [gte], [lt] or [lte], and a time in RFC 3339 or a whole day in the organisation's zone"

// Period reads the condition as an SQL comparison with a moment. As in segments, a bare day is the organisation's, and
// counts as a whole: [lte] includes its evening, and [gt] begins on the next day.
func (c Condition) Period(tx *postgres.Tx) (comparison string, moment time.Time, err error) {
	comparison = comparisons[strings.Join(c.Path, " ")]
	// An unescaped + in a query arrives as a space.
	moment, err = time.Parse(time.RFC3339, strings.ReplaceAll(c.Value, " ", "+"))
	if err == nil && comparison != "" {
		return comparison, moment, nil
	}
	day, err := date.Parse("", c.Value)
	if err != nil || day == "" || comparison == "" {
		return "", time.Time{}, refuse(PeriodDoc)
	}
	o, err := org.Current(tx)
	if err != nil {
		return "", time.Time{}, fmt.Errorf("read the organisation: %w", err)
	}
	switch comparison {
	case ">":
		comparison, day = ">=", day.AddDays(1)
	case "<=":
		comparison, day = "<", day.AddDays(1)
	}
	return comparison, day.Start(o.Zone()), nil
}
