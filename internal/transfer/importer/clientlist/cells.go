package clientlist

import (
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/customer"
)

var invisibles = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u200b", "", "\u2060", "", "\u00ad", "",
	"\ufeff", "")

// tidy removes what programs add around a value: spaces, invisible marks, and the apostrophe or the
// ="…" that keeps a spreadsheet from computing it.
func tidy(cell string) string {
	if !isASCII(cell) {
		cell = invisibles.Replace(contact.WithoutDirectionMarks(cell))
	}
	cell = strings.TrimSpace(strings.TrimRight(cell, "\x00")) // fixed-width exports pad with NULs
	if len(cell) > 3 && strings.HasPrefix(cell, `="`) && strings.Index(cell[2:], `"`) == len(cell)-3 {
		return cell[2 : len(cell)-1]
	}
	return spreadsheet.Unguard(cell)
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

// narrow turns full-width letters and digits into ordinary ones, for values that are codes rather than prose.
func narrow(value string) string { return norm.NFKC.String(value) }

var placeholders = []string{
	"-", "--", "–", "?", "n/a", "n.a.", "k.a.", "null", "nan", `\n`, "0/0/00", "0.0.00", "0000-00-00", "00.00.0000",
}

// isPlaceholder recognises what programs write for "nothing". Null is also a surname, so do not use it on names.
func isPlaceholder(value string) bool {
	return len(value) <= 10 && slices.Contains(placeholders, strings.ToLower(value))
}

var formulaError = regexp.MustCompile(`^#(N/A|NV|(REF|VALUE|WERT|BEZUG|DIV/0|NUM|NULL)!|NAME\?|#+)$`)

// words builds a look-up from lists of synonyms.
func words[T comparable](synonyms map[T]string) func(string) (T, bool) {
	index := sync.OnceValue(func() map[string]T {
		index := map[string]T{}
		for meaning, list := range synonyms {
			for word := range strings.SplitSeq(list, ",") {
				index[fold(word)] = meaning
			}
		}
		return index
	})
	return func(word string) (T, bool) {
		meaning, known := index()[fold(word)]
		return meaning, known
	}
}

var (
	answers = words(map[bool]string{
		true: "yes, y, true, 1, 1.0, x, ja, j, wahr, oui, vrai, sì, vero, subscribed, opted in, opt in, granted, " +
			"abonniert, angemeldet, abonné, abonnée, inscrit, iscritto, iscritta",
		false: "no, n, false, 0, 0.0, nein, falsch, non, faux, falso, withdrawn, " + refusalWords,
	})
	genders = words(map[string]string{
		"male": "male, m, man, mr, männlich, mann, herr, homme, h, masculin, monsieur, " +
			"uomo, maschio, maschile, signor",
		"female": "female, f, w, woman, mrs, ms, weiblich, frau, femme, féminin, madame, " +
			"donna, femmina, femminile, signora",
		"other":             "other, x, d, divers, diverse, non-binary, autre, altro",
		"prefer_not_to_say": "prefer not to say, undisclosed, keine Angabe",
		"":                  "unknown, unspecified, none, unbekannt, inconnu",
	})
	languages = words(map[string]string{
		"en": "english, englisch, anglais, inglese, eng, e",
		"de": "german, deutsch, schweizerdeutsch, swiss german, allemand, tedesco, deu, ger, d",
		"fr": "french, französisch, français, francese, fra, f",
		"it": "italian, italienisch, italien, italiano, ita, i",
		"id": "indonesian, bahasa indonesia",
		"ms": "malay, bahasa melayu",
		"es": "spanish, spanisch, espagnol, spagnolo, español",
		"pt": "portuguese, portugiesisch, portugais, portoghese, português",
		"rm": "romansh, rätoromanisch, romanche, romancio, rumantsch",
	})
)

var errNoAnswer = fault.New(fault.Invalid, "This must be yes or no")

func parseAnswer(value string) (bool, error) {
	answer, known := answers(value)
	if !known {
		return false, errNoAnswer
	}
	return answer, nil
}

// ParseGender also reads everyday words and letters.
func ParseGender(value string) (string, error) {
	if gender, known := genders(value); known {
		return gender, nil
	}
	return text.OneOf("gender", customer.Genders...)(value)
}

var errNoLanguage = fault.New(fault.Invalid, "Kith does not know this language, so it was left out")

func parseLocale(value string) (string, error) {
	if code, known := languages(value); known {
		return code, nil
	}
	locale, err := text.ParseLocale(narrow(value))
	if err != nil {
		return "", errNoLanguage
	}
	return locale, nil
}

var namedAddress = regexp.MustCompile(`<([^<>]+)>$`)

// parseEmail also takes mailto:jane@example.com and Jane <jane@example.com>.
func parseEmail(value string) (string, error) {
	if strings.HasSuffix(value, ">") {
		if named := namedAddress.FindStringSubmatch(value); named != nil {
			value = named[1]
		}
	}
	email, err := contact.ParseEmail(strings.TrimRight(strings.TrimPrefix(narrow(value), "mailto:"), ".;,"))
	return contact.Canonical(email), err
}

// parseCode reads an ID or a postcode that a spreadsheet may have taken for a number.
func parseCode(value string) (string, error) {
	code, lost := digitsOf(strings.TrimPrefix(narrow(value), "'"))
	if lost && strings.Contains(value, "+") {
		return "", fault.New(fault.Invalid,
			"The spreadsheet rounded this number, and its digits are lost. Export the column as text.")
	}
	if !lost && strings.ContainsAny(value, "eE") && !strings.Contains(value, "+") {
		return value, nil // 1E0 can be an ID
	}
	return code, nil
}

func parseID(value string) (string, error) {
	id, err := parseCode(value)
	if err != nil {
		return "", err
	}
	return text.Line("external_id", 200)(id)
}

// prefixedPostcode has the country before it, as letters once did: D-79539.
var prefixedPostcode = regexp.MustCompile(`^(?i)([A-Z]{1,3})[- ]+(\d{4,5})$`)

// groupedPostcode is one that was formatted as an amount: 8'001.
var groupedPostcode = regexp.MustCompile(`^([1-9]\d?)[,.'’ ](\d{3})$`)

// parsePostalCode gives back the leading zero that a spreadsheet took, where the country shows it is missing.
func parsePostalCode(value, country string) (string, error) {
	value, err := parseCode(value)
	if err != nil {
		return "", err
	}
	if prefixed := prefixedPostcode.FindStringSubmatch(value); prefixed != nil {
		if named, _ := customer.ParseCountry(prefixed[1]); named == country && named != "" {
			value = prefixed[2]
		}
	}
	if groups := groupedPostcode.FindStringSubmatch(value); groups != nil {
		value = groups[1] + groups[2]
	}
	code, err := customer.ParsePostalCode(value, country)
	if err != nil && country != "" {
		if padded, err := customer.ParsePostalCode("0"+value, country); err == nil {
			return padded, nil
		}
	}
	return code, err
}

func parseIP(value string) (netip.Addr, error) {
	ip, err := netip.ParseAddr(value)
	if err != nil {
		return ip, fault.New(fault.Invalid, "This is not an IP address")
	}
	return ip.WithZone(""), nil
}

var (
	nameSuffixes  = []string{"jr", "sr", "ii", "iii", "phd", "md", ""}
	nameParticles = []string{"von", "van", "de", "del", "della", "di", "da", "du", "le", "la", "bin", "binti"}
)

// splitName also reads "Müller, Zoë", and keeps particles with the last name.
func splitName(full string) (first, last string) {
	if last, first, inverted := strings.Cut(full, ","); inverted && !slices.Contains(nameSuffixes, fold(first)) {
		return strings.TrimSpace(first), strings.TrimSpace(last)
	}
	parts := strings.Fields(full)
	for i := 1; i < len(parts)-1; i++ {
		if slices.Contains(nameParticles, strings.ToLower(parts[i])) || strings.HasSuffix(parts[i], ",") {
			return strings.Join(parts[:i], " "), strings.Join(parts[i:], " ")
		}
	}
	return customer.SplitName(full)
}

// tagSeparators are in the order in which they are taken. A column has one, so that a tag can hold the later ones.
var tagSeparators = []string{":::", ",", ";", "|"}

// splitTags reads a list, and leaves out Google's own groups.
func splitTags(value, separator string) (tags []string) {
	for name := range strings.SplitSeq(value, separator) {
		if name = strings.Trim(name, ` "`); name != "" && !strings.HasPrefix(name, "* ") {
			tags = append(tags, name)
		}
	}
	return tags
}

var groupedNumber = regexp.MustCompile(`^[+-]?\d{1,3}(,\d{3})+\.\d+$|^[+-]?\d{1,3}(,\d{3}){2,}$`)

// plainNumber removes grouping and turns a decimal comma into a point. It refuses 1,234, which is either.
func plainNumber(value string) (string, error) {
	value = strings.NewReplacer("'", "", "’", "", " ", "", "−", "-").Replace(narrow(value))
	comma := strings.LastIndex(value, ",")
	switch {
	case comma < 0:
		return value, nil
	case groupedNumber.MatchString(value):
		return strings.ReplaceAll(value, ",", ""), nil
	case len(value)-comma == 4 && comma <= 3 && value[0] != '0' && !strings.Contains(value, "."):
		return "", fault.New(fault.Invalid,
			"This comma could mark thousands or decimals. Write the number with a point, or without the comma.")
	}
	return strings.ReplaceAll(value[:comma], ".", "") + "." + value[comma+1:], nil
}
