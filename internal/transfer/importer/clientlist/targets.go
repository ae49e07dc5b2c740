package clientlist

import (
	"slices"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Target is what a column is imported as: one of the constants, or CustomPrefix and a custom field's key.
type Target string

// CustomPrefix starts the Target of a custom field.
const CustomPrefix = "custom:"

// The built-in targets.
const (
	Ignore      Target = ""
	Kind        Target = "kind"
	ExternalID  Target = "external_id"
	FullName    Target = "full_name"
	FirstName   Target = "first_name"
	MiddleName  Target = "middle_name"
	LastName    Target = "last_name"
	Email       Target = "email"
	Phone       Target = "phone"
	Landline    Target = "landline"
	Company     Target = "company"
	BirthDate   Target = "birth_date"
	Gender      Target = "gender"
	Language    Target = "language"
	Street      Target = "street"
	HouseNumber Target = "house_number"
	StreetLine2 Target = "street_line_2"
	PostalCode  Target = "postal_code"
	City        Target = "city"
	State       Target = "state"
	Country     Target = "country"
	Tags        Target = "tags"

	Marketing      Target = "marketing_consent"
	SMSMarketing   Target = "sms_consent"
	ConsentTime    Target = "consent_time"
	OptOutTime     Target = "opt_out_time"
	ConsentSource  Target = "consent_source"
	ConsentIP      Target = "consent_ip"
	ConsentVersion Target = "consent_version"
)

// anyPhone stands for headers such as "Phone", which mean the landline if there is a mobile column too.
const anyPhone Target = "any_phone"

// spellings lists each target's headers in English, German, French and Italian and as other programs
// export them, the best first. Of several columns for one target, the best is taken.
var spellings = []struct {
	target  Target
	headers string
}{
	{Kind, "kind"},
	{ExternalID, "external id, customer id, client id, member id, user id, customer number, customer no, " +
		"client number, member number, membership number, kundennummer, kunden nr, kd nr, kunden id, " +
		"mitgliedsnummer, mitgliedernummer, mitglieder nr, numéro client, numéro de client, n° client, id client, " +
		"numéro de membre, codice cliente, numero cliente, id cliente, numero tessera, id, euid"},
	{FullName, "full name, name, customer name, client name, contact name, display name, customer, client, " +
		"vollständiger name, vor- und nachname, kunde, nom complet, nom et prénom, prénom et nom, nome completo, " +
		"nome e cognome, nominativo"},
	{FirstName, "first name, given name, forename, fname, first, vorname, prénom, nome"},
	{MiddleName, "middle name, additional name, weitere vornamen, zweiter vorname, deuxième prénom, secondo nome"},
	{LastName, "last name, family name, surname, lname, last, nachname, familienname, zuname, nom de famille, nom, " +
		"cognome"},
	{Email, "email, email address, e-mail 1 - value, email 1, primary email, customer email, mail, e-mail-adresse, " +
		"mailadresse, e-mail privat, courriel, adresse e-mail, adresse mail, adresse électronique, " +
		"adresse de messagerie, adresse courriel, indirizzo e-mail, posta elettronica, indirizzo posta elettronica"},
	{Phone, "mobile, mobile phone, mobile number, mobile phone number, cell, cell phone, cellphone number, natel, " +
		"natelnummer, handy, handynummer, mobil, mobiltelefon, mobilnummer, telefon mobil, tel mobil, portable, " +
		"téléphone portable, téléphone mobile, tél mobile, tél portable, numéro de portable, gsm, cellulare, " +
		"telefono cellulare, numero di cellulare, telefonino"},
	{anyPhone, "phone, phone number, phone 1 - value, primary phone, telephone, telephone number, tel, phone no, " +
		"contact number, telefon, telefonnummer, tel nr, numéro de téléphone, telefono, numero di telefono, " +
		"default address phone"},
	{Landline, "landline, home phone, festnetz, telefon privat, tel privat, téléphone fixe, fixe, " +
		"téléphone domicile, telefono fisso, telefono casa, work phone, business phone, telefon geschäftlich, " +
		"telefon geschäft, téléphone bureau, telefono ufficio"},
	{Company, "company, company name, organization name, organization 1 - name, organisation, organization, " +
		"default address company, firma, unternehmen, société, entreprise, azienda, ditta"},
	{BirthDate, "birth date, date of birth, birthday, dob, born, geburtsdatum, geburtstag, geb datum, geboren, " +
		"date de naissance, naissance, anniversaire, data di nascita, data nascita, compleanno"},
	{Gender, "gender, sex, geschlecht, sexe, genre, sesso, genere"},
	{Language, "language, locale, preferred language, sprache, korrespondenzsprache, langue, lingua"},
	{Street, "street, street address, address, address 1, address line 1, address 1 - street, " +
		"default address address1, home street, business street, strasse, strasse und hausnummer, strasse nr, str, " +
		"adresse, anschrift, strasse privat, strasse geschäftlich, rue, rue et numéro, via, indirizzo"},
	{HouseNumber, "house number, hausnummer, haus nr, numéro de rue, numero civico, civico"},
	{StreetLine2, "street line 2, address 2, address line 2, default address address2, " +
		"address 1 - extended address, adresszusatz, complément d'adresse"},
	{PostalCode, "postal code, postcode, zip, zip code, zip/postal code, address 1 - postal code, " +
		"default address zip, address postal code, home postal code, business postal code, plz, postleitzahl, " +
		"postleitzahl privat, postleitzahl geschäftlich, code postal, npa, cp, cap, codice postale"},
	{City, "city, town, address 1 - city, default address city, address city, home city, business city, ort, " +
		"wohnort, stadt, ortschaft, ort privat, ort geschäftlich, ville, localité, commune, città, località, comune"},
	{State, "state, province, state/province, canton, county, address 1 - region, default address province code, " +
		"address state, home state, business state, region, kanton, bundesland, region privat, provincia, cantone, " +
		"regione"},
	{Country, "country, country code, country/region, address 1 - country, default address country code, " +
		"address country, home country/region, business country/region, land, land/region, land/region privat, " +
		"land/region geschäftlich, pays, paese, nazione"},
	{Tags, "tags, tag, labels, group membership, categories, groups, schlagwörter, kategorien, gruppen, étiquettes, " +
		"catégories, etichette, categorie"},
	{Marketing, "marketing consent, accepts email marketing, accepts marketing, email marketing, marketing, " +
		"newsletter, opt in, subscribed, einwilligung, werbeeinwilligung, consentement, consentement marketing, " +
		"consenso, consenso marketing"},
	{SMSMarketing, "sms consent, accepts sms marketing, sms marketing, sms opt in"},
	{ConsentTime, "consent time, marketing consent time, confirm time, optin time, consent date, consented at, " +
		"opt in date, einwilligungsdatum, einwilligung am, date du consentement, date de consentement, " +
		"data del consenso, data consenso"},
	{OptOutTime, "opt out time, unsub time, opt out date, unsubscribed at, abgemeldet am, date de désinscription, " +
		"data di disiscrizione"},
	{ConsentSource, "consent source, opt in source, einwilligungsquelle, source du consentement, fonte del consenso"},
	{ConsentIP, "consent ip, confirm ip, optin ip, consent address, ip address, ip"},
	{ConsentVersion, "consent version, einwilligungsversion, version du consentement, versione del consenso"},
}

// Targets lists the built-in targets.
var Targets = func() (targets []Target) {
	for _, s := range spellings {
		if s.target != anyPhone {
			targets = append(targets, s.target)
		}
	}
	return targets
}()

type guess struct {
	target Target
	rank   int // lower is better
}

var guesses = sync.OnceValue(func() map[string]guess {
	all := map[string]guess{}
	for _, s := range spellings {
		for rank, header := range strings.Split(s.headers, ",") {
			all[fold(header)] = guess{s.target, rank}
		}
	}
	return all
})

// fold leaves out what people vary in a header or a keyword: case, accents, spaces and punctuation.
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, norm.NFKD.String(strings.ReplaceAll(strings.ToLower(text), "ß", "ss")))
}

// vocabulary recognises headers: the built-in ones, and an organisation's custom fields.
type vocabulary map[string]Target

func (v vocabulary) recognise(header string) (guess, bool) {
	if target, ok := v[fold(header)]; ok {
		return guess{target: target}, true
	}
	if g, ok := guesses()[fold(header)]; ok {
		return g, true
	}
	// "Email (private)", "Date of birth (DD.MM.YYYY)", and Stripe's "member_no (metadata)".
	if bare, _, annotated := strings.Cut(norm.NFKC.String(header), "("); annotated {
		g, ok := v.recognise(bare)
		g.rank += 100
		return g, ok
	}
	return guess{}, false
}

// suggest maps headers to targets.
func (v vocabulary) suggest(headers []string) []Target {
	found := make([]guess, len(headers))
	for i, header := range headers {
		found[i], _ = v.recognise(header)
		custom, isCustom := v[fold(CustomPrefix+header)]
		earlier := slices.IndexFunc(headers[:i], func(other string) bool { return fold(other) == fold(header) })
		if earlier >= 0 && isCustom {
			found[i], found[earlier] = guess{target: custom}, guesses()[fold(header)]
		}
	}
	has := func(target Target) bool {
		return slices.ContainsFunc(found, func(g guess) bool { return g.target == target })
	}
	mobile, first, last := has(Phone), has(FirstName), has(LastName)
	mailchimp := slices.Contains(headers, "MEMBER_RATING")
	for i := range found {
		g, header := &found[i], fold(headers[i])
		switch {
		case g.target == anyPhone && mobile:
			g.target = Landline
		case g.target == anyPhone:
			g.target = Phone
		case g.target == FullName && first && last:
			g.target = Ignore
		case header == "region" && mailchimp: // Mailchimp's region is where mail was opened
			g.target = Ignore
		case g.target == FullName && first: // "Vorname;Name"
			g.target = LastName
		case header == "nom" && !first, header == "nome" && !last:
			g.target = FullName
		}
	}

	targets := make([]Target, len(headers))
	for i, g := range found {
		asGood := func(other guess) bool { return other.target == g.target && other.rank <= g.rank }
		better := func(other guess) bool { return other.target == g.target && other.rank < g.rank }
		beaten := slices.ContainsFunc(found[:i], asGood) || slices.ContainsFunc(found[i+1:], better)
		if !beaten || slices.Contains(withFallback, g.target) {
			targets[i] = g.target
		}
	}
	return targets
}

// withFallback are the targets whose lesser columns fill in for an empty best one. Parts of an address
// do not, or a home street would get a business postcode.
var withFallback = []Target{Phone, Landline, Email, Tags, ConsentTime, ConsentIP}
