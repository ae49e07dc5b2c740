package clientlist

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/people/customfield"
)

// Values are what a row says about a customer, checked and normalised. What it leaves empty is zero.
type Values struct {
	Kind       customer.Kind           `json:"kind,omitempty"`
	ExternalID string                  `json:"external_id,omitempty"`
	FirstName  string                  `json:"first_name,omitempty"`
	LastName   string                  `json:"last_name,omitempty"`
	Email      string                  `json:"email,omitempty"`
	Phone      string                  `json:"phone,omitempty"`
	Landline   string                  `json:"landline,omitempty"`
	Company    string                  `json:"company,omitempty"`
	BirthDate  date.Date               `json:"birth_date,omitempty"`
	Gender     string                  `json:"gender,omitempty"`
	Locale     string                  `json:"locale,omitempty"`
	Street     string                  `json:"street,omitempty"`
	PostalCode string                  `json:"postal_code,omitempty"`
	City       string                  `json:"city,omitempty"`
	State      string                  `json:"state,omitempty"`
	Country    string                  `json:"country,omitempty"`
	Tags       []string                `json:"tags,omitempty"`
	Custom     customfield.Values      `json:"custom_values,omitempty"`
	Since      time.Time               `json:"customer_since,omitzero"`
	Outlets    []string                `json:"outlets,omitempty"`
	Timezone   string                  `json:"timezone,omitempty"`
	Topics     map[customer.Topic]bool `json:"topics,omitempty"`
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
	// KithID is the person's ID in the Kith that has written the list.
	KithID    string
	Consent   Consent
	Guardians []Mention
	Extras    Extras
	// Holding is there in a list that is not of customers. Values then only say whose it is.
	Holding  *Holding
	Errors   []Remark
	Warnings []Remark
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
	r.record.KithID = read(r, KithID, parseID)
	if l.Kind == Customers {
		r.readCustomer(&r.record.Values)
	} else {
		r.readHolding()
	}
	return r.record
}

func (r *reading) readCustomer(v *Values) {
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
	v.BirthDate = r.readBirthDate()
	r.each(Tags, func(column Column, value string) (bool, error) {
		return false, r.addTags(v, splitTags(value, column.tagSeparator)...)
	})
	r.readCustom(v)
	r.readConsent()
	r.readBackground(v)

	if v.lacksIdentity() && len(r.record.Guardians) > 0 {
		v.Kind = customer.Dependent
	}
	if v.lacksIdentity() {
		r.refuseUnidentified()
	}
}

func (r *reading) addTags(v *Values, names ...string) error {
	tags, err := r.rules.Tags.Parse(slices.Concat(v.Tags, names), nil)
	if err == nil {
		v.Tags = tags
	}
	return err
}

func (r *reading) readBirthDate() (born date.Date) {
	parse := func(value string, order DateOrder) error {
		day, err := parseDate(narrow(value), order, time.UTC, r.rules.Now)
		if err != nil {
			return err
		}
		born, err = customer.ParseBirthDate(string(date.Of(day)), r.rules.Now)
		return err
	}
	r.each(BirthDate, func(column Column, value string) (bool, error) { return true, parse(value, column.DateOrder) })
	day, month, year := read(r, BirthDay, parseCode), read(r, BirthMonth, parseCode), read(r, BirthYear, parseCode)
	if born != "" || day+month+year == "" {
		return born
	}
	if err := parse(strings.Trim(day+"."+month+"."+year, "."), DayFirst); err != nil {
		r.complain(BirthDate, cmp.Or(r.NameOf(BirthYear), r.NameOf(BirthMonth)), err)
	}
	return born
}

// lacksIdentity reports whether a regular customer has nothing to be found by. Dependents and guests need nothing.
func (v *Values) lacksIdentity() bool {
	return v.Email == "" && v.Phone == "" && v.ExternalID == "" && cmp.Or(v.Kind, customer.Regular) == customer.Regular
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
	r.each(Email, func(column Column, value string) (bool, error) {
		if v.Email != "" {
			if other, _ := parseEmail(value); other != v.Email && r.Kind == Customers {
				r.warn(column.Name(), "A customer has one email address, so this one was left out")
			}
			return false, nil
		}
		if several := severalEmails.FindStringSubmatch(value); several != nil {
			value = several[1]
			r.warn(column.Name(), severalValues)
		}
		var err error
		v.Email, err = parseEmail(value)
		return false, err
	})
	r.readPhones(v, Phone, regions)
	r.readPhones(v, Landline, regions)
	v.ExternalID = read(r, ExternalID, parseID)
	if v.lacksIdentity() && !r.filled(Guardian) {
		v.Phone = v.Landline // the only way to reach them
	}
}

var severalEmails = regexp.MustCompile(`^([^\s,;<]+@[^\s,;:>]+)(?:[\s,;/]|:::)+[^\s,;]+@`)

// readPhones takes each number of a target's columns for what its label says, or else for what its column is.
func (r *reading) readPhones(v *Values, target Target, regions []string) {
	r.each(target, func(column Column, value string) (done bool, err error) {
		var label string
		if column.labelled {
			label = r.row.Cell(column.label)
		}
		if len(value) > 16 && twoNumbers.MatchString(value) {
			value = twoNumbers.FindStringSubmatch(value)[1]
			r.warn(column.Name(), severalValues)
		}
		field := &v.Landline
		if kind, _ := qualifiers(strings.Split(label, ":::")[0]); cmp.Or(kind.phone, target) == Phone {
			field = &v.Phone
		}
		if *field == "" && !strings.Contains(fold(label), "fax") {
			*field, err = parsePhone(withoutLabel(narrow(value)), regions...)
		}
		return false, err
	})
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
