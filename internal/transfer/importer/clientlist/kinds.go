package clientlist

import (
	"cmp"
	"slices"
)

// ListKind says what the rows of a list are.
type ListKind string

// The kinds. The last two come only as parts of an archive.
const (
	Customers   ListKind = "customers"
	Passes      ListKind = "passes"
	Memberships ListKind = "memberships"
	Balances    ListKind = "balances"
	GiftCards   ListKind = "gift-cards"
	Visits      ListKind = "visits"
	Notes       ListKind = "notes"
	Consents    ListKind = "consents"
	Relations   ListKind = "relations"
)

// Kinds lists those that a file of its own can have.
var Kinds = []ListKind{Customers, Passes, Memberships, Balances, GiftCards, Visits, Notes}

// The targets of the lists that are not of customers.
const (
	Person    Target = "customer" // by ID, email address or phone number
	Reference Target = "reference"
	Product   Target = "product"
	Price     Target = "price"
	Status    Target = "status"
	StartsOn  Target = "starts_on"
	ExpiresOn Target = "expires_on"

	Credits     Target = "credits_total"
	CreditsUsed Target = "credits_used"
	CreditsLeft Target = "credits_left"
	Returned    Target = "returned"
	Contract    Target = "membership_reference"

	Interval      Target = "interval"
	IntervalCount Target = "interval_count"
	PaidUntil     Target = "paid_until"
	NextPayment   Target = "next_payment"
	EndsOn        Target = "ends_on"
	AutoRenew     Target = "auto_renew"
	PaymentsLeft  Target = "renewals_left"
	Payer         Target = "payer"
	Collection    Target = "collection"
	PauseFrom     Target = "pause_from"
	PauseUntil    Target = "pause_until"
	ResumesOn     Target = "resumes_on"
	Pauses        Target = "pauses"
	NextProduct   Target = "next_product"
	NextPrice     Target = "next_price"

	Balance Target = "balance"
	Debt    Target = "debt"
	Code    Target = "code"
	Amount  Target = "amount"

	Date          Target = "date"
	StartTime     Target = "start_time"
	EndTime       Target = "end_time"
	Duration      Target = "duration"
	Service       Target = "service"
	Instructor    Target = "instructor"
	PassReference Target = "pass_reference"

	Pinned     Target = "pinned"
	Visibility Target = "visibility"
	Purpose    Target = "purpose"
	Granted    Target = "granted"

	Role         Target = "role"
	Relative     Target = "relative"
	RelativeRole Target = "relative_role"
)

// anyID stands for the header "ID", which is the customer's only if nothing else says who they are.
const anyID Target = "any_id"

// about returns the spellings of a list whose rows each name a customer. Its own come last, and so win.
func about(own ...spelling) []spelling {
	var all []spelling
	for _, s := range recordSpellings {
		if slices.Contains([]Target{ExternalID, FullName, FirstName, LastName, Email, Phone, anyPhone}, s.target) {
			all = append(all, s)
		}
	}
	return slices.Concat(all, []spelling{
		{Person, "customer, client, member, person, holder, kunde, kundin, mitglied, membre, cliente, socio"},
		{KithID, "customer kith id"},
		{anyID, "id, nr, no"},
	}, own)
}

const (
	statusHeaders = "status, state, statut, état, stato"
	expiryHeaders = "expires on, expires, expires at, expiry, expiry date, expiration, expiration date, expdate, " +
		"valid until, valid to, valid through, gültig bis, ablaufdatum, ablauf, verfall, verfallsdatum, " +
		"valable jusqu'au, date d'expiration, expire le, échéance, scadenza, data di scadenza, valido fino al"
	boughtHeaders = "bought on, purchased, purchased on, purchase date, paymentdate, sale date, dateissued, issued, " +
		"issued on, issue date, kaufdatum, gekauft am, ausgestellt am, ausstellungsdatum, date d'achat, " +
		"date d'émission, data di acquisto, data di emissione, "
	startHeaders = "starts on, start, start date, starts, started, started on, valid from, from, since, beginn, " +
		"startdatum, gültig ab, seit, von, début, date de début, depuis, inizio, data di inizio, data inizio, dal"
	priceHeaders = "price, own price, amount, fee, preis, betrag, beitrag, prix, montant, tarif, prezzo, " +
		"importo, quota"
	productHeaders = "product, product name, produkt, produit, prodotto, description, beschreibung, bezeichnung, " +
		"item, artikel, type, typ, tipo, abo, abonnement, abbonamento"
	balanceHeaders   = "balance, current balance, remaining balance, saldo, guthaben, solde, avoir, credito, "
	referenceHeaders = "reference, ref, referenz, référence, riferimento, "
)

var spellingsOf = map[ListKind][]spelling{
	Customers: slices.Concat(recordSpellings, consentSpellings, furtherSpellings),
	Passes: about(
		spelling{Reference, referenceHeaders + "pass id, pass number, pmtrefno, abo nr, abonummer, kartennummer"},
		spelling{Product, "pass, pass name, pass type, package, pack, class pack, pricing option, karte, carte, " +
			"forfait, pacchetto, " + productHeaders},
		spelling{Credits, "credits total, total credits, numclasses, total classes, total sessions, total, credits, " +
			"classes, sessions, count, anzahl, einheiten, lektionen, eintritte, gesamt, séances, crédits, entrées, " +
			"nombre, totale, lezioni, ingressi, crediti"},
		spelling{CreditsUsed, "credits used, used credits, used, classes used, sessions used, visits used, " +
			"verbraucht, genutzt, bezogen, eingelöst, benutzt, utilisés, utilisées, utilisé, séances utilisées, " +
			"usati, utilizzati, utilizzate"},
		spelling{CreditsLeft, "credits left, credits remaining, remaining credits, remaining, left, classes left, " +
			"classes remaining, sessions left, sessions remaining, visits remaining, remaining visits, balance, " +
			"rest, verbleibend, übrig, restguthaben, guthaben, offen, restant, restants, restantes, " +
			"séances restantes, solde, rimanenti, rimasti, residui, residuo"},
		spelling{ExpiresOn, expiryHeaders + ", end date, bis"},
		spelling{StartsOn, boughtHeaders + startHeaders + ", activedate"},
		spelling{Price, priceHeaders + ", paymentamount"},
		spelling{Status, statusHeaders},
		spelling{Returned, "returned, refunded, revoked, storniert, remboursé, rimborsato"},
		spelling{Contract, "membership reference, clientcontractid"},
	),
	Memberships: about(
		spelling{ExternalID, "receivingclientid"},
		spelling{Reference, referenceHeaders + "membership id, contract id, clientcontractid, subscription id, " +
			"contract number, vertragsnummer, vertrag nr, abo nr, numéro de contrat, numero contratto"},
		spelling{Product, "plan, plan name, membership, membership name, membership type, contract, contractname, " +
			"subscription, mitgliedschaft, vertrag, formule, contrat, piano, contratto, " + productHeaders},
		spelling{Price, priceHeaders + ", normalpaymentamount, payment amount, monthly price, monthly fee, rate, " +
			"monatsbeitrag, monatspreis"},
		spelling{Interval, "interval, billing interval, frequency, paymentfrequency, billing frequency, " +
			"billing period, billing cycle, period, intervall, rhythmus, zahlungsrhythmus, zahlungsintervall, " +
			"turnus, periode, périodicité, fréquence, intervalle, frequenza, periodicità, intervallo"},
		spelling{IntervalCount, "interval count"},
		spelling{StartsOn, startHeaders + ", contractstartdate, member since, original start, mitglied seit, " +
			"vertragsbeginn"},
		spelling{PaidUntil, "paid until, paid through, paid thru, paid to, paid up to, bezahlt bis, payé jusqu'au, " +
			"payé jusqu'à, pagato fino al, pagato fino a"},
		spelling{NextPayment, "next payment, nextpaymentdate, next billing date, next billing, next bill date, " +
			"next charge, next due, next due date, due date, renews on, renewal date, next renewal, " +
			"nächste zahlung, nächste abbuchung, nächste rechnung, nächste fälligkeit, fällig am, " +
			"prochain paiement, prochaine échéance, prochain prélèvement, prossimo pagamento, prossimo addebito"},
		spelling{EndsOn, "ends on, end, end date, ends, contractenddate, ende, enddatum, vertragsende, " +
			"gekündigt auf, gekündigt per, fin, date de fin, fine, data di fine, data fine, " + expiryHeaders},
		spelling{AutoRenew, "auto renew, autorenewing, auto renewal, renews, renews automatically, " +
			"automatische verlängerung, verlängert sich, renouvellement automatique, rinnovo automatico"},
		spelling{PaymentsLeft, "renewals left, remainingpayments, payments left, payments remaining"},
		spelling{Status, statusHeaders},
		spelling{Payer, "payer, payer id, payer email, payer external id, payer phone, payingclientid, paid by, " +
			"zahler, zahlerin, bezahlt von, payeur, payé par, pagante, pagato da"},
		spelling{Collection, "collection, paymentmethod, paid with, zahlungsart, zahlungsweise, zahlungsmethode, " +
			"mode de paiement, moyen de paiement, metodo di pagamento"},
		spelling{PauseFrom, "pause from, paused from, pause start, pause starts on, contractsuspendstartdate, " +
			"freeze start, hold start, pause von, pause ab, pausiert ab, pausiert von, pause du, " +
			"début de la pause, pausa dal, inizio pausa"},
		spelling{PauseUntil, "pause until, paused until, pause to, pause end, contractsuspendenddate, freeze end, " +
			"hold end, pause bis, pausiert bis, pause au, pause jusqu'au, fin de la pause, pausa fino al, " +
			"pausa al, fine pausa"},
		spelling{ResumesOn, "resumes on, resume date, pause resumes on"},
		spelling{Pauses, "pauses"},
		spelling{NextProduct, "next product"},
		spelling{NextPrice, "next price"},
	),
	Balances: about(
		spelling{KithID, "kith id"},
		spelling{Balance, balanceHeaders + "account balance, wallet balance, wallet, credit, amount, kontostand, " +
			"betrag, montant, importo"},
		spelling{Debt, "debt, owed, owes, amount owed, amount due, schulden, offener betrag, ausstand, dette, debito"},
	),
	GiftCards: about(
		spelling{Code, "code, gift card code, voucher code, card code, gift card, voucher, gift card number, " +
			"card number, debitcardextid, gift card id, number, gutscheincode, gutscheinnummer, gutschein nr, " +
			"gutschein, nummer, code du bon, bon cadeau, numéro, codice, codice buono, buono, numero"},
		spelling{Balance, balanceHeaders + "remaining, remaining value, left, restwert, restbetrag, restguthaben, " +
			"rest, restant, solde restant, residuo, valore residuo"},
		spelling{Amount, "amount, original amount, initial amount, initial value, original value, value, " +
			"initial balance, wert, betrag, nennwert, valeur, montant, valore, importo"},
		spelling{ExpiresOn, expiryHeaders},
		spelling{StartsOn, boughtHeaders + "date, datum, data"},
		spelling{Status, statusHeaders},
	),
	Visits: about(
		spelling{Reference, referenceHeaders + "visitid, booking id, reservation id, appointment id, buchungsnummer"},
		spelling{Date, "date, starts at, visitdate, class date, booking date, date and time, date time, start date, " +
			"day, when, datum, besuchsdatum, tag, date de la visite, jour, data, giorno"},
		spelling{StartTime, "start time, visitstarttime, time, class time, start, from, zeit, uhrzeit, startzeit, " +
			"beginn, von, heure, heure de début, début, ora, orario, ora di inizio, inizio"},
		spelling{EndTime, "end time, visitendtime, ends at, end, to, endzeit, ende, bis, heure de fin, fin, " +
			"ora di fine, fine"},
		spelling{Duration, "duration, minutes, dauer, minuten, durée, durata"},
		spelling{Service, "service, service name, class, class name, class type, course, activity, description, " +
			"kurs, klasse, lektion, angebot, leistung, cours, prestation, activité, corso, lezione, servizio"},
		spelling{Instructor, "instructor, teacher, trainer, coach, staff, staffmember, lehrer, lehrerin, lehrperson, " +
			"kursleitung, leitung, professeur, enseignant, moniteur, insegnante, istruttore"},
		spelling{Outlet, outletHeaders + ", visitlocation, ort"},
		spelling{Status, statusHeaders + ", attendance, attended, anwesenheit, présence, presenza"},
		spelling{NoteText, "notes, note, notiz, bemerkung, remarque, nota"},
		spelling{PassReference, "pass reference"},
		spelling{Contract, "membership reference"},
	),
	Notes: about(
		spelling{Reference, referenceHeaders + "note id"},
		spelling{NoteText, "note, notes, text, body, comment, comments, content, notiz, notizen, bemerkung, " +
			"bemerkungen, kommentar, remarque, commentaire, texte, nota, commento, testo"},
		spelling{Date, "date, created at, created, written on, note date, datum, erstellt am, créé le, data"},
		spelling{Pinned, "pinned, important, angeheftet, wichtig, épinglé, importante"},
		spelling{Visibility, "visibility"},
	),
	Consents: about(append([]spelling{{Purpose, "purpose"}, {Granted, "granted"}}, consentSpellings...)...),
	Relations: {
		{ExternalID, "mbsystemid1"}, {Role, "relname1"}, {Relative, "mbsystemid2"}, {RelativeRole, "relname2"},
	},
}

// Targets lists the built-in targets of the kind.
func (k ListKind) Targets() (targets []Target) {
	for _, s := range spellingsOf[cmp.Or(k, Customers)] {
		if s.target != anyPhone && s.target != anyID && !slices.Contains(targets, s.target) {
			targets = append(targets, s.target)
		}
	}
	return targets
}

// needed lists, for each kind, the groups of targets of which a list must have one each.
var needed = map[ListKind][][]Target{
	Passes:      {{Product}, {CreditsLeft, CreditsUsed, Credits}},
	Memberships: {{Product}, {PaidUntil, NextPayment, StartsOn}},
	Balances:    {{Balance, Debt}},
	GiftCards:   {{Code}, {Balance, Amount}},
	Visits:      {{Date, StartTime}},
	Notes:       {{NoteText}},
	Relations:   {{Relative}},
}

var (
	dateTargets = []Target{
		BirthDate, ConsentTime, OptOutTime, Since, WaiverDate, StartsOn, ExpiresOn, PaidUntil, NextPayment, EndsOn,
		PauseFrom, PauseUntil, ResumesOn, Date,
	}
	amountTargets = []Target{Price, NextPrice, Balance, Debt, Amount}
)
