package clientlist_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
	"github.com/kith-crm/kith/test/property"
)

var rules = clientlist.Rules{
	Region: "CH", Currency: "CHF", Zone: time.UTC, Now: time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC),
}

func read(content string, choices clientlist.Choices) (*clientlist.List, []clientlist.Record, error) {
	list, err := clientlist.Open(strings.NewReader(content), int64(len(content)), choices, rules)
	if err != nil {
		return list, nil, err
	}
	var records []clientlist.Record
	for row, err := range list.Body() {
		if err != nil {
			return list, nil, err
		}
		records = append(records, list.Read(row))
	}
	return list, records, nil
}

func mustRead(t *testing.T, lines ...string) []clientlist.Record {
	t.Helper()
	_, records, err := read(strings.Join(lines, "\n"), clientlist.Choices{})
	require.NoError(t, err, fault.From(err).Message)
	return records
}

func TestOtherProgramsExports(t *testing.T) {
	want := clientlist.Values{
		FirstName:  "Zoë",
		LastName:   "Müller",
		Email:      "zoe@example.com",
		Phone:      "+41791234567",
		Street:     "Seeweg 4",
		PostalCode: "8001",
		City:       "Zürich",
		Country:    "CH",
	}
	with := func(change func(*clientlist.Values)) clientlist.Values {
		v := want
		change(&v)
		return v
	}
	for program, c := range map[string]struct {
		lines []string
		want  clientlist.Values
	}{
		"Google": {[]string{
			"First Name,Middle Name,Last Name,Birthday,Labels,E-mail 1 - Label,E-mail 1 - Value," +
				"Phone 1 - Label,Phone 1 - Value,Address 1 - Street,Address 1 - City," +
				"Address 1 - Postal Code,Address 1 - Country",
			"Zoë,,Müller,--05-15,VIP ::: * myContacts,* Home,zoe@example.com ::: z@example.org,Mobile," +
				"079 123 45 67,Seeweg 4,Zürich,8001,CH",
		}, with(func(v *clientlist.Values) { v.Tags = []string{"VIP"} })},
		"Outlook": {[]string{
			"Title,First Name,Last Name,Business Street,Home Street,Home City,Home Postal Code," +
				"Home Country/Region,Business Phone,Home Phone,Mobile Phone,Birthday,Gender,E-mail Address",
			"Ms,Zoë,Müller,Werkhof 1,Seeweg 4,Zürich,8001,Switzerland,044 123 45 67,,079 123 45 67,0/0/00," +
				"Unspecified,zoe@example.com",
		}, with(func(v *clientlist.Values) { v.Landline = "+41441234567" })},
		"German": {[]string{
			"Vorname;Name;Straße;Hausnummer;PLZ;Ort;Land;Telefon;E-Mail;Sprache;Geschlecht",
			"Zoë;Müller;Seeweg;4;CH-8001;Zürich;Schweiz;079 123 45 67;zoe@example.com;Deutsch;w",
		}, with(func(v *clientlist.Values) { v.Locale, v.Gender = "de", "female" })},
		"French": {[]string{
			"Nom;Prénom;Adresse;NPA;Localité;Pays;Portable;Courriel",
			"Müller;Zoë;Seeweg 4;8001;Zürich;Suisse;079 123 45 67;zoe@example.com",
		}, want},
		"Italian": {[]string{
			"Nome;Cognome;Indirizzo;CAP;Città;Paese;Cellulare;E-mail",
			"Zoë;Müller;Seeweg 4;8001;Zürich;Svizzera;791234567;zoe@example.com",
		}, want},
		"Shopify": {[]string{
			"Customer ID,First Name,Last Name,Email,Default Address Address1,Default Address City," +
				"Default Address Country Code,Default Address Zip,Default Address Phone,Phone,Total Spent",
			"'7001,Zoë,Müller,zoe@example.com,Seeweg 4,Zürich,CH,'8001,'+41791234567,,12.00",
		}, with(func(v *clientlist.Values) { v.ExternalID = "7001" })},
		"Stripe": {
			[]string{
				"id,Description,Email,Name,Created (UTC),Delinquent,Status",
				"cus_1,,zoe@example.com,Zoë von Müller,2024-01-01 10:00,false,active",
			},
			clientlist.Values{
				ExternalID: "cus_1", FirstName: "Zoë", LastName: "von Müller", Email: "zoe@example.com",
				Since: time.Date(2024, 1, 1, 10, 0, 0, 0, time.UTC),
			},
		},
		"Mindbody": {[]string{
			"0,1,2,3,4,5,6,7,8,9",
			"Last name,First name,ID,Address,City,Postal code,Country,Mobile phone,Home phone,Email",
			"Müller,Zoë,100000012,Seeweg 4,Zürich,8001,CH,41791234567,,zoe@example.com", "Total records: 1",
		}, with(func(v *clientlist.Values) { v.ExternalID = "100000012" })},
		"no header": {[]string{"Zoë,zoe@example.com"}, clientlist.Values{Email: "zoe@example.com"}},
	} {
		records := mustRead(t, c.lines...)
		require.Len(t, records, 1, program)
		assert.Empty(t, records[0].Errors, program)
		assert.Equal(t, c.want, records[0].Values, program)
	}
}

func TestConsentAsMailchimpAndShopifyWriteIt(t *testing.T) {
	records := mustRead(
		t,
		"Email Address,MEMBER_RATING,OPTIN_TIME,OPTIN_IP,CONFIRM_TIME,CONFIRM_IP,REGION,UNSUB_TIME",
		"a@example.com,2,2020-01-01 10:00:00,192.0.2.1,2020-01-01 10:05:00,,zh,",
		"b@example.com,2,2020-01-01 10:00:00,,,,,2021-02-03 04:05:06",
	)
	assert.Equal(t, consent.Choices{consent.Marketing: true}, records[0].Consent.Choices)
	assert.Equal(
		t,
		"2020-01-01 10:05:00 192.0.2.1",
		records[0].Consent.GrantedAt.Format(time.DateTime)+" "+records[0].Consent.IP.String()+records[0].State,
	)
	assert.Equal(t, consent.Choices{consent.Marketing: false}, records[1].Consent.Choices)
	assert.Equal(t, 2021, records[1].Consent.WithdrawnAt.Year())

	records = mustRead(t, "Email,Accepts Email Marketing,Accepts SMS Marketing", "a@example.com,no,yes")
	assert.Equal(
		t,
		consent.Choices{consent.Marketing: true, consent.SMS: true, consent.Email: false},
		records[0].Consent.Choices,
	)
}

// cell reads one value in a column, beside an email address.
func cell(t *testing.T, header, value string) clientlist.Record {
	t.Helper()
	return mustRead(t, "email\t"+header, "a@example.com\t"+value)[0]
}

func TestDates(t *testing.T) {
	for _, spelling := range []string{
		"1990-05-15", "1990/5/15", "19900515", "15.05.1990", "15.5.90", "15/05/1990", "5/15/90", "15-05-1990",
		"15 May 1990", "May 15th, 1990", "15-May-90",
		"15. Mai 1990", "15 maggio 1990", "Tuesday, May 15, 1990", "33008", "1990-05-15T00:00:00.000Z",
		"1990-05-15 23:30:00+05:30", "5/15/1990 12:00:00 AM", "１９９０-０５-１５",
	} {
		assert.EqualValues(t, "1990-05-15", cell(t, "birthday", spelling).BirthDate, spelling)
	}
	assert.EqualValues(
		t,
		"1985-04-03",
		cell(t, "birthday", "03.04.1985").BirthDate,
		"nobody writes month first with dots",
	)
	assert.EqualValues(t, "1930-12-24", cell(t, "birthday", "24.12.30").BirthDate)
	for _, bad := range []string{"31.02.1990", "13/13/1990", "1990-05-15 25:00"} {
		assert.NotEmpty(t, cell(t, "birthday", bad).Errors, bad)
	}
	for _, odd := range []string{"1990", "2090-01-01", "soon", "15 Foo 1990", "#REF!"} {
		record := cell(t, "birthday", odd)
		assert.True(t, record.BirthDate == "" && len(record.Errors) == 0 && len(record.Warnings) == 1, odd)
	}
	_, _, err := read("email,birthday\na@example.com,15/05/1990\nb@example.com,05/15/1990", clientlist.Choices{})
	assert.Equal(t, "date_order", fault.From(err).Field, "a column in both orders")
}

func TestAColumnsOrderIsNeverGuessed(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		layout := rapid.SampledFrom([]string{
			"02/01/2006", "01/02/2006", "2/1/06", "1-2-2006", "02.01.2006", "2006-01-02", "2 Jan 2006",
		}).
			Draw(t, "layout")
		content, want := "email;dob\n", []string{}
		for _, offset := range rapid.SliceOfN(rapid.IntRange(0, 25_000), 1, 4).Draw(t, "days") {
			day := time.Date(1950, 1, 1+offset, 0, 0, 0, 0, time.UTC)
			content, want = content+"a@example.com;"+day.Format(layout)+"\n", append(want, day.Format(time.DateOnly))
		}
		_, records, err := read(content, clientlist.Choices{})
		if err != nil {
			require.Equal(t, "date_order", fault.From(err).Field)
		}
		for i, record := range records {
			assert.EqualValues(t, want[i], record.BirthDate)
		}
	})
}

func TestPhones(t *testing.T) {
	for spelling, want := range map[string]string{
		"079 123 45 67":                     "+41791234567",
		"791234567":                         "+41791234567",
		"41791234567":                       "+41791234567",
		"41791234567.0":                     "+41791234567",
		"4.1791234567E+10":                  "+41791234567",
		`="+41791234567"`:                   "+41791234567",
		"\u202a+41\u00a079 123 45 67\u202c": "+41791234567",
		"491701234567":                      "+491701234567",
		"12025550143":                       "+12025550143",
		"044 123 45 67":                     "+41441234567",
		"n/a":                               "",
	} {
		record := cell(t, "phone", spelling)
		assert.Empty(t, record.Errors, spelling)
		assert.Equal(t, want, record.Phone, spelling)
	}
	for _, bad := range []string{"4.17912E+10", "4,17912E+10"} {
		assert.NotEmpty(t, cell(t, "phone", bad).Errors, bad)
	}
	for _, odd := range []string{"123", "ask Tom"} {
		record := cell(t, "phone", odd)
		assert.True(t, record.Phone == "" && len(record.Errors) == 0 && len(record.Warnings) == 1, odd)
	}
	assert.Equal(t, "8001", cell(t, "zip", "8'001").PostalCode)
	abroad := cell(t, "phone\tcountry\tzip", "0170 1234567\tDE\t1067")
	assert.Equal(t, "+491701234567 01067", abroad.Phone+" "+abroad.PostalCode)
}

func TestPeopleAreNotMistakenForFootersOrPlaceholders(t *testing.T) {
	records := mustRead(
		t,
		"first name,last name,phone",
		"Page,Null,0791234567",
		"first name,last name,phone",
		"Tom,Frei,079,123",
		"Total,,2",
	)
	require.Len(t, records, 2)
	assert.Equal(t, "Null", records[0].LastName)
	assert.Contains(t, records[1].Errors[0].Message, "more cells than the header")
}

func TestEverydayValuesInOptionalColumnsCostNoRow(t *testing.T) {
	records := mustRead(
		t,
		"email;mobile;language;country",
		"a@example.com;079 111 22 33 / 078 111 22 33;Português;FL",
		"b@example.com;079 / 111 22 34;Elvish tongue;",
		"c@example.com;+41 (0)79 111 22 35 oder 044 222 22 33;;D",
	)
	for i, want := range []clientlist.Values{
		{Email: "a@example.com", Phone: "+41791112233", Locale: "pt", Country: "LI"},
		{Email: "b@example.com", Phone: "+41791112234"},
		{Email: "c@example.com", Phone: "+41791112235", Country: "DE"},
	} {
		assert.Empty(t, records[i].Errors)
		assert.Len(t, records[i].Warnings, 1)
		assert.Equal(t, want, records[i].Values)
	}
}

func TestTooManyRows(t *testing.T) {
	_, _, err := read("id\n"+strings.Repeat("1\n", clientlist.MaxRows+1), clientlist.Choices{})
	assert.Contains(t, fault.From(err).Message, "2,000,000 rows")
}

func FuzzRow(f *testing.F) {
	f.Add("Müller, Zoë", "Z <z@example.com>", "4.1791234567E+10", "15 May 90 10:00 PM +01:00", "'8001", "a ::: b")
	f.Fuzz(func(t *testing.T, name, email, phone, day, code, tags string) {
		_, records, err := read(
			"name\temail\tphone\tdob\tconsent time\tzip\tid\ttags\n"+strings.Join(
				[]string{name, email, phone, day, day, code, code, tags},
				"\t",
			),
			clientlist.Choices{DateOrder: clientlist.DayFirst},
		)
		if err != nil {
			require.NotEqual(t, fault.Internal, fault.From(err).Kind, err)
		}
		for _, record := range records {
			for _, remark := range record.Errors {
				require.NotEqual(t, fault.From(nil).Message, remark.Message)
			}
			if len(record.Errors) == 0 {
				require.Regexp(t, `^(\+[1-9]\d{4,19})?$`, record.Phone)
				require.NotContains(t, fmt.Sprint(record.Values), "\x00")
			}
		}
	})
}
