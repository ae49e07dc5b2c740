package clientlist

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// vocabulary recognises headers: the built-in ones of a kind of list, and an organisation's custom fields.
type vocabulary struct {
	kind   ListKind
	custom map[string]Target
}

// vocabulary knows custom fields by key and label. A field of the record keeps its own name, though: a custom field
// called "Company" is recognised with its prefix, or as the second column of that name.
func (r Rules) vocabulary(kind ListKind) vocabulary {
	words := vocabulary{kind: kind, custom: map[string]Target{}}
	if kind != Customers {
		return words
	}
	for _, f := range r.Fields {
		target := Target(CustomPrefix + f.Key)
		for _, name := range []string{f.Key, f.Label} {
			if fold(name) == "" || f.Type.Uploaded() {
				continue
			}
			words.custom[fold(CustomPrefix+name)] = target
			isOwn := func(s spelling) bool { return fold(string(s.target)) == fold(name) }
			if !slices.ContainsFunc(slices.Concat(recordSpellings, consentSpellings), isOwn) {
				words.custom[fold(name)] = target
			}
		}
	}
	return words
}

func (v vocabulary) recognise(header string) (guess, bool) {
	if target, ok := v.custom[fold(header)]; ok {
		return guess{target: target}, true
	}
	if g, ok := guesses()[v.kind][fold(header)]; ok {
		return g, true
	}
	if g, ok := v.recogniseQualified(header); ok {
		return g, true
	}
	// "Date of birth (DD.MM.YYYY)", and Stripe's "member_no (metadata)".
	if bare, _, annotated := strings.Cut(norm.NFKC.String(header), "("); annotated {
		g, ok := v.recognise(bare)
		g.rank += 100
		return g, ok
	}
	return guess{}, false
}

// A qualifier is a word that says which of several addresses a column has. Its rank is added to the column's.
type qualifier struct {
	rank int
	// phone is what a phone number with this word is.
	phone Target
}

var qualifiers = words(map[qualifier]string{
	{40, ""}: "primary, main, default, customer, client, member, value, kunde, kunden, principal, " +
		"principale, cliente",
	{40, Phone}: "mobile, mobil, cell, cellular, iphone, handy, natel, portable, cellulare",
	{50, ""}:    "billing, bill, invoice, rechnung, facturation, fatturazione",
	{60, Landline}: "home, private, personal, landline, privat, festnetz, domicile, privé, personnel, fixe, casa, " +
		"personale, privato, privata, fisso",
	{150, Landline}: "work, business, office, geschäft, geschäftlich, arbeit, büro, travail, professionnel, pro, " +
		"bureau, lavoro, ufficio",
	{160, ""}: "secondary, second, other, alternate, alternative, alt, zweite, weitere, secondaire, autre, " +
		"secondaria, secondario, altro",
	{200, ""}: "shipping, ship, delivery, lieferung, livraison, spedizione",
})

var (
	// contactTargets can be numbered too.
	contactTargets = []Target{Email, Phone, anyPhone, Landline, PhoneLabel}
	addressTargets = []Target{
		FirstName, LastName, FullName, Company, Street, HouseNumber, StreetLine2, PostalCode, City, State, Country,
	}
	headerWord = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\pL+|\d+`)
)

// recogniseQualified reads headers such as billing_city, "Email Work", "Phone (mobile)" and "E-mail 2 - Value".
func (v vocabulary) recogniseQualified(header string) (guess, bool) {
	var (
		base, unnumbered string
		added            qualifier
		number           int
	)
	for _, word := range headerWord.FindAllString(norm.NFKC.String(shorten(header)), 12) {
		if q, known := qualifiers(word); known {
			added = qualifier{max(added.rank, q.rank), cmp.Or(q.phone, added.phone)}
			continue
		}
		base += word
		if n, err := strconv.Atoi(word); err == nil {
			number = min(n, 20)
		} else {
			unnumbered += word
		}
	}
	g, known := guesses()[v.kind][fold(unnumbered)]
	if known && slices.Contains(contactTargets, g.target) {
		g.rank += 100 * number
	} else if g, known = guesses()[v.kind][fold(base)]; !known || !slices.Contains(addressTargets, g.target) {
		return guess{}, false
	}
	if g.target == anyPhone && added.phone != "" {
		g.target = added.phone
	}
	g.rank += added.rank
	return g, true
}

// suggest maps headers to targets.
func (v vocabulary) suggest(headers []string) []Target {
	found := make([]guess, len(headers))
	for i, header := range headers {
		found[i], _ = v.recognise(header)
		custom, isCustom := v.custom[fold(CustomPrefix+header)]
		earlier := slices.IndexFunc(headers[:i], func(other string) bool { return fold(other) == fold(header) })
		if earlier >= 0 && isCustom {
			found[i], found[earlier] = guess{target: custom}, guesses()[v.kind][fold(header)]
		}
	}
	v.settleByNeighbours(headers, found)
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

// settleByNeighbours decides the headers whose meaning depends on which other columns there are.
func (v vocabulary) settleByNeighbours(headers []string, found []guess) {
	has := func(targets ...Target) bool {
		return slices.ContainsFunc(found, func(g guess) bool { return slices.Contains(targets, g.target) })
	}
	mobile, first, last, splitBirth := has(Phone), has(FirstName), has(LastName), has(BirthMonth)
	identified := has(ExternalID, KithID, Email, Phone, anyPhone)
	unnamed := (v.kind == Passes || v.kind == Memberships) && !has(Product)
	mailchimp := slices.Contains(headers, "MEMBER_RATING")
	for i := range found {
		g, header := &found[i], fold(headers[i])
		switch {
		case g.target == anyPhone && mobile:
			g.target = Landline
		case g.target == anyPhone:
			g.target = Phone
		case splitBirth && (header == "birthday" || header == "geburtstag"):
			g.target = BirthDay
		case g.target == anyID && !identified:
			g.target = ExternalID
		case g.target == anyID: // it may number the rows or the people
			g.target = Ignore
		case g.target == Person && identified:
			g.target = FullName
		case header == "name" && unnamed:
			g.target = Product
		case g.target == FullName && first && last && header != "fullname":
			g.target = Ignore
		case header == "region" && mailchimp: // Mailchimp's region is where mail was opened
			g.target = Ignore
		case g.target == FullName && first && !last: // "Vorname;Name"
			g.target = LastName
		case header == "nom" && !first, header == "nome" && !last:
			g.target = FullName
		}
	}
}

// withFallback are the targets whose lesser columns count too. Parts of an address do not, or a home street would get
// a business postcode.
var withFallback = []Target{
	Phone, Landline, PhoneLabel, Email, Tags, Guardian, Marketing, OptOut, ConsentStatus, ConsentTime, OptOutTime,
	ConsentIP,
}
