package clientlist

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
)

// Values are what a row says about a customer, checked and normalised. What it leaves empty is zero.
type Values struct {
	Kind       customer.Kind      `json:"kind,omitempty"`
	ExternalID string             `json:"external_id,omitempty"`
	FirstName  string             `json:"first_name,omitempty"`
	LastName   string             `json:"last_name,omitempty"`
	Email      string             `json:"email,omitempty"`
	Phone      string             `json:"phone,omitempty"`
	Landline   string             `json:"landline,omitempty"`
	Company    string             `json:"company,omitempty"`
	BirthDate  date.Date          `json:"birth_date,omitempty"`
	Gender     string             `json:"gender,omitempty"`
	Locale     string             `json:"locale,omitempty"`
	Street     string             `json:"street,omitempty"`
	PostalCode string             `json:"postal_code,omitempty"`
	City       string             `json:"city,omitempty"`
	State      string             `json:"state,omitempty"`
	Country    string             `json:"country,omitempty"`
	Tags       []string           `json:"tags,omitempty"`
	Custom     customfield.Values `json:"custom_values,omitempty"`
}

// Likeness is equal for people with the same birth date and the same name in any spelling or order.
// It is empty without both.
func Likeness(first, last string, born date.Date) string {
	if born == "" || first+last == "" {
		return ""
	}
	first, last = fold(first), fold(last)
	return min(first, last) + max(first, last) + string(born)
}

// Remark is an error or a warning about a row.
type Remark struct {
	Column  string
	Message string
}

// Record is one row, read. With Errors, the rest is incomplete.
type Record struct {
	Line int
	Values
	Consent  Consent
	Errors   []Remark
	Warnings []Remark
}

const severalValues = "The cell holds several values; the first was taken"

// reading is a row on its way to being a Record.
type reading struct {
	*List
	row    spreadsheet.Row
	record Record
}

// Read turns a row into a record. It is safe to call from several goroutines.
func (l *List) Read(row spreadsheet.Row) Record {
	r := &reading{List: l, row: row, record: Record{Line: row.Line}}
	if len(row.Cells) > len(l.Columns) {
		r.record.Errors = []Remark{{
			Column: spreadsheet.ColumnName(len(row.Cells) - 1),
			Message: "The row has more cells than the header. " +
				"A value may contain the separator without quotation marks.",
		}}
		return r.record
	}
	v := &r.record.Values
	v.Kind = read(r, Kind, func(value string) (customer.Kind, error) {
		kind := customer.Kind(strings.ToLower(value))
		return text.OneOf("kind", customer.Regular, customer.Dependent, customer.Guest)(kind)
	})
	r.readNames(v)
	r.readAddress(v)
	r.readContacts(v)
	v.Company = read(r, Company, text.Line("company", 200))
	v.Gender = read(r, Gender, ParseGender)
	v.Locale = read(r, Language, parseLocale)
	r.each(BirthDate, func(column Column, value string) (bool, error) {
		born, err := parseDate(narrow(value), column.DateOrder, time.UTC, l.rules.Now)
		if err != nil {
			return true, err
		}
		v.BirthDate, err = customer.ParseBirthDate(string(date.Of(born)), l.rules.Now)
		return true, err
	})
	r.each(Tags, func(_ Column, value string) (done bool, err error) {
		v.Tags, err = l.rules.Tags.Parse(append(v.Tags, splitTags(value)...), nil)
		return false, err
	})
	r.readCustom(v)
	r.readConsent()

	if len(r.record.Errors) == 0 && v.lacksIdentity() {
		key := slices.Concat(l.sources[Email], l.sources[Phone], l.sources[Landline], l.sources[ExternalID])[0]
		r.record.Errors = []Remark{{
			Column:  l.Columns[key].Name(),
			Message: "The row has neither an email address nor a phone number, and no external ID",
		}}
	}
	return r.record
}

// lacksIdentity reports whether a regular customer has nothing to be found by. Dependents and guests need nothing.
func (v *Values) lacksIdentity() bool {
	return v.Email == "" && v.Phone == "" && v.ExternalID == "" && cmp.Or(v.Kind, customer.Regular) == customer.Regular
}

// keepsPlaceholders reports whether a value such as Null or N/A may be meant as it is written.
func (t Target) keepsPlaceholders() bool {
	return t == FirstName || t == LastName || t == FullName || strings.HasPrefix(string(t), CustomPrefix)
}

// each visits a target's cells that are not empty, the best column first, until visit is done.
func (r *reading) each(target Target, visit func(column Column, value string) (done bool, err error)) {
	for _, i := range r.sources[target] {
		column, value := r.Columns[i], tidy(r.row.Cell(i))
		if value == "" || !r.own && isPlaceholder(value) && !target.keepsPlaceholders() {
			continue
		}
		done, err := true, error(nil)
		if value[0] == '#' && formulaError.MatchString(value) {
			err = fault.New(fault.Invalid, "This cell holds a spreadsheet's error instead of a value")
		} else {
			done, err = visit(column, value)
		}
		if errors.Is(err, errNoYear) || errors.Is(err, errNoLanguage) {
			r.warn(column, fault.From(err).Message)
		} else if err != nil {
			r.record.Errors = append(r.record.Errors, Remark{column.Name(), fault.From(err).Message})
		}
		if done {
			return
		}
	}
}

func (r *reading) warn(column Column, message string) {
	r.record.Warnings = append(r.record.Warnings, Remark{column.Name(), message})
}

// read returns a target's best value.
func read[T any](r *reading, target Target, parse func(string) (T, error)) (result T) {
	r.each(target, func(column Column, value string) (done bool, err error) {
		// Google puts several values in one cell.
		if first, _, several := strings.Cut(value, " ::: "); several {
			value = first
			r.warn(column, severalValues)
		}
		result, err = parse(value)
		return true, err
	})
	return result
}

func (r *reading) readNames(v *Values) {
	name := func(field string, before string) func(string) (string, error) {
		return func(value string) (string, error) {
			// A cell that was wrapped by hand has one line break. With more, a stray quote has swallowed rows.
			value = strings.ReplaceAll(value, "\t", " ")
			if !strings.Contains(value, "@") {
				value = strings.Replace(value, "\n", " ", 1)
			}
			return text.Line(field, customer.MaxNameLength)(before + " " + value)
		}
	}
	v.FirstName, v.LastName = read(r, FirstName, name("first_name", "")), read(r, LastName, name("last_name", ""))
	v.FirstName = cmp.Or(read(r, MiddleName, name("first_name", v.FirstName)), v.FirstName)
	if v.FirstName+v.LastName == "" {
		v.FirstName, v.LastName = splitName(read(r, FullName, name("The name", "")))
	}
}

func (r *reading) readAddress(v *Values) {
	street := func(before, between string) func(string) (string, error) {
		return func(value string) (string, error) {
			if before != "" {
				value = before + between + value
			}
			return text.Block("street", 500)(value)
		}
	}
	v.Street = read(r, Street, street("", ""))
	v.Street = cmp.Or(read(r, HouseNumber, street(v.Street, " ")), v.Street)
	v.Street = cmp.Or(read(r, StreetLine2, street(v.Street, "\n")), v.Street)
	v.City, v.State = read(r, City, text.Line("city", 100)), read(r, State, text.Line("state", 100))
	v.Country = read(r, Country, func(value string) (string, error) { return customer.ParseCountry(narrow(value)) })
	v.PostalCode = read(r, PostalCode, func(value string) (string, error) { return parsePostalCode(value, v.Country) })
}

func (r *reading) readContacts(v *Values) {
	regions := slices.Compact([]string{cmp.Or(v.Country, r.rules.Region), r.rules.Region})
	v.Email = read(r, Email, parseEmail)
	v.Phone, v.Landline = r.readPhone(Phone, regions), r.readPhone(Landline, regions)
	v.ExternalID = read(r, ExternalID, func(value string) (string, error) {
		id, err := parseCode(value)
		if err != nil {
			return "", err
		}
		return text.Line("external_id", 200)(id)
	})
	if v.lacksIdentity() {
		v.Phone = v.Landline // the only way to reach them
	}
}

func (r *reading) readPhone(target Target, regions []string) (phone string) {
	r.each(target, func(column Column, value string) (done bool, err error) {
		if len(value) > 16 && twoNumbers.MatchString(value) {
			value = twoNumbers.FindStringSubmatch(value)[1]
			r.warn(column, severalValues)
		}
		phone, err = parsePhone(narrow(value), regions...)
		return true, err
	})
	return phone
}

func (r *reading) readCustom(v *Values) {
	for _, column := range r.Columns {
		f := r.rules.field(column.Target)
		if f == nil || v.Custom[f.ID] != nil {
			continue
		}
		r.each(column.Target, func(column Column, value string) (bool, error) {
			parsed, err := r.parseCustom(f, column, value)
			if parsed != nil {
				v.Custom = v.Custom.With(f.ID, parsed)
			}
			return true, err
		})
	}
}

// parseCustom brings a value into the one spelling that its field reads.
func (r *reading) parseCustom(f *customfield.Field, column Column, value string) (_ json.RawMessage, err error) {
	switch {
	case f.Type != customfield.Date && f.Type != customfield.Number && f.Type != customfield.Checkbox:
	case isPlaceholder(value):
		value = ""
	case f.Type == customfield.Number:
		value, err = plainNumber(value)
	case f.Type == customfield.Checkbox:
		var checked bool
		checked, err = parseAnswer(value)
		value = strconv.FormatBool(checked)
	default:
		// Unlike a birth date, this one may lie ahead.
		var day time.Time
		day, err = parseDate(narrow(value), column.DateOrder, time.UTC, r.rules.Now.AddDate(20, 0, 0))
		value = string(date.Of(day))
	}
	if err != nil {
		return nil, err
	}
	return f.ParseText(value)
}
