package clientlist

import (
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

	BirthYear      Target = "birth_year"
	BirthMonth     Target = "birth_month"
	BirthDay       Target = "birth_day"
	PhoneLabel     Target = "phone_label"
	KithID         Target = "kith_id"
	Since          Target = "customer_since"
	Outlet         Target = "outlet"
	Barcode        Target = "barcode"
	MedicalAlert   Target = "medical_alert"
	InjuryFlag     Target = "injury_flag"
	Guardian       Target = "guardian"
	StripeCustomer Target = "stripe_customer"
	Inactive       Target = "inactive"
	Timezone       Target = "timezone"
	Topics         Target = "topics"
	NoteText       Target = "note"

	WaiverSigned      Target = "waiver"
	WaiverDate        Target = "waiver_date"
	WhatsAppMarketing Target = "whatsapp_consent"
	PushMarketing     Target = "push_consent"
	OptOut            Target = "opt_out"
	ConsentStatus     Target = "subscription_status"
	Marketing         Target = "marketing_consent"
	SMSMarketing      Target = "sms_consent"
	ConsentTime       Target = "consent_time"
	OptOutTime        Target = "opt_out_time"
	ConsentSource     Target = "consent_source"
	ConsentIP         Target = "consent_ip"
	ConsentVersion    Target = "consent_version"
)

// anyPhone stands for headers such as "Phone", which mean the landline if there is a mobile column too.
const anyPhone Target = "any_phone"

// A spelling lists a target's headers in English, German, French and Italian and as other programs
// export them, the best first. Of several columns for one target, the best is taken.
type spelling struct {
	target  Target
	headers string
}

// recordSpellings are the fields of a customer's own record.
var recordSpellings = []spelling{
	{Kind, "kind"},
	{ExternalID, "external id, external identifier, externe id, identifiant externe, id esterno, " +
		"identificativo esterno, mbsystemid, customer id, client id, member id, user id, " +
		"customer number, customer no, " +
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
	{Email, "email, email address, e-mail 1 - value, email 1, primary email, customer email, emailname, mail, " +
		"e-mail-adresse, " +
		"mailadresse, e-mail privat, courriel, adresse e-mail, adresse mail, adresse électronique, " +
		"adresse de messagerie, adresse courriel, indirizzo e-mail, posta elettronica, indirizzo posta elettronica"},
	{Phone,
		"mobile, mobile phone, mobile number, mobile phone number, mobile no, cell, cell phone, " +
			"cellphone number, natel, " +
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
}

// consentSpellings say what a customer has agreed to.
var consentSpellings = []spelling{
	{Marketing, "marketing consent, email consent, email opt in, promotionalemailoptin, email marketing consent, " +
		"e-mail-einwilligung, consentement e-mail, consenso email, accepts email marketing, accepts marketing, " +
		"email marketing, marketing, " +
		"newsletter, opt in, subscribed, einwilligung, werbeeinwilligung, consentement, consentement marketing, " +
		"consenso, consenso marketing"},
	{SMSMarketing, "sms consent, accepts sms marketing, sms marketing, sms opt in, promotionaltextoptin, " +
		"sms einwilligung, einwilligung sms, sms werbung, consentement sms, consenso sms"},
	{WhatsAppMarketing, "whatsapp consent, whatsapp marketing, whatsapp opt in, whatsapp einwilligung, " +
		"einwilligung whatsapp, consentement whatsapp, consenso whatsapp"},
	{PushMarketing, "push consent, push marketing, push opt in, push einwilligung, consentement push, consenso push"},
	{OptOut, "opt out, opted out, email opt out, marketing opt out, unsubscribed, unsubscribe, cleaned, bounced, " +
		"do not contact, do not email, no marketing, abgemeldet, ausgetragen, keine werbung, werbesperre, " +
		"désinscrit, désabonné, ne pas contacter, disiscritto, non contattare"},
	{ConsentStatus, "subscription status, email status, newsletter status, marketing status, " +
		"email marketing status, email subscriber status, status, statut, stato"},
	{ConsentTime, "consent time, marketing consent time, confirm time, optin time, consent date, consented at, " +
		"opt in date, einwilligungsdatum, einwilligung am, date du consentement, date de consentement, " +
		"data del consenso, data consenso"},
	{OptOutTime, "opt out time, unsub time, opt out date, unsubscribed at, abgemeldet am, date de désinscription, " +
		"data di disiscrizione, unsubscribe date, unsubscribed on, opted out at, abmeldedatum, désinscrit le, " +
		"date de désabonnement, disiscritto il, data disiscrizione, clean time, cleaned at, bounced at"},
	{ConsentSource, "consent source, opt in source, einwilligungsquelle, source du consentement, fonte del consenso"},
	{ConsentIP, "consent ip, confirm ip, optin ip, consent address, ip address, ip"},
	{ConsentVersion, "consent version, einwilligungsversion, version du consentement, versione del consenso"},
}

// furtherSpellings are the rest of what a list of customers can have. A custom field of the same name comes first.
var furtherSpellings = []spelling{
	{BirthYear, "birth year, year of birth, geburtsjahr, jahrgang, année de naissance, anno di nascita"},
	{BirthMonth, "birth month, month of birth, geburtsmonat, mois de naissance, mese di nascita"},
	{BirthDay, "day of birth, tag der geburt, jour de naissance, giorno di nascita"},
	{PhoneLabel, "phone label, phone type, telefontyp, telefonart, type de téléphone, tipo di telefono, tipo telefono"},
	{Since, "customer since, client since, member since, profilecreationdate, date joined, join date, signup date, " +
		"registration date, created at, created, kunde seit, kundin seit, mitglied seit, eintritt, eintrittsdatum, " +
		"client depuis, membre depuis, date d'adhésion, cliente dal, socio dal"},
	{Outlet, outletHeaders + ", home outlet, home location, home studio, heimstandort, stammstudio"},
	{Barcode, "barcode, barcodeid, barcodes, key tag, card number, strichcode, kartennummer, code-barres, " +
		"codice a barre"},
	{MedicalAlert, "medical alert, medical notes, medical, health notes, injuries, red alert, medizinischer hinweis, " +
		"gesundheitshinweis, verletzungen, alerte médicale, remarques médicales, avviso medico, note mediche"},
	{InjuryFlag, "injury flag"},
	{WaiverSigned, "waiver, waiver signed, liability waiver, liabilityrelease, haftungsausschluss, décharge, " +
		"liberatoria"},
	{WaiverDate, "waiver date, waiver signed on, waiver signed at, liabilityagreementdate, haftungsausschluss am, " +
		"datum haftungsausschluss, date de la décharge, décharge signée le, data liberatoria"},
	{Guardian, "guardian, guardians, guardian id, guardian email, guardian external id, guardian phone, parent, " +
		"parent id, parent email, erziehungsberechtigte, erziehungsberechtigter, elternteil, responsable légal, " +
		"tuteur, genitore, tutore"},
	{StripeCustomer, "stripe customer, stripe customer id, stripe id, stripe kunde, client stripe, cliente stripe"},
	{NoteText, "notes, note, notizen, notiz, bemerkungen, bemerkung, remarques, remarque, comments, commenti"},
	{Inactive, "inactive, inaktiv, inactif, inattivo"},
	{Timezone, "time zone name"},
	{Topics, "notification topics"},
	{KithID, "kith id"},
}

const outletHeaders = "outlet, outlets, location, studio, branch, standort, filiale, lieu, succursale, sede"

type guess struct {
	target Target
	rank   int // lower is better
}

// guesses has each kind's targets by their folded headers.
var guesses = sync.OnceValue(func() map[ListKind]map[string]guess {
	all := map[ListKind]map[string]guess{}
	for kind, spellings := range spellingsOf {
		all[kind] = map[string]guess{}
		for _, s := range spellings {
			for rank, header := range strings.Split(s.headers, ",") {
				all[kind][fold(header)] = guess{s.target, rank}
			}
		}
	}
	return all
})

// Fold leaves out what people vary when they write a name.
func Fold(name string) string { return fold(name) }

// fold leaves out what people vary in a header or a keyword: case, accents, spaces and punctuation.
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, norm.NFKD.String(strings.ReplaceAll(strings.ToLower(text), "ß", "ss")))
}
