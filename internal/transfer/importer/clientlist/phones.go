package clientlist

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/nyaruka/phonenumbers"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/fault"
)

var (
	errRounded = fault.New(fault.Invalid,
		"The spreadsheet rounded this phone number, and its digits are lost. Export the column as text.")
	errNoPhone = fault.New(fault.Invalid, "This is not a phone number. Add its country code if it is a foreign one.")

	exponent = regexp.MustCompile(`^\+?(\d)(?:[.,](\d+))?[eE]\+?(\d{1,2})$`)
	// Each side needs enough digits to be a number of its own, since 079 / 123 45 67 is one.
	twoNumbers = regexp.MustCompile(`^((?:[+( .-]*\d\)?){7,}) *(?:[/;,|\n]|:::| o[dru]?(?:er)? ) *(?:[+( .-]*\d\)?){9}`)
	// labelledNumber has words before or after it: "Natel: 079 123 45 67", "079 123 45 67 (Mutter)".
	labelledNumber = regexp.MustCompile(
		`^(?:\pL[\pL .]*:? *)?([+(]*\d[\d ()./-]*\d)[ ,-]*(?:\(\pL[^\d()]*\)|\pL[\pL .]*)?$`)
	wholeFloat = regexp.MustCompile(`^(\d+)[.,]0{1,2}$`)
)

func withoutLabel(text string) string {
	if !strings.ContainsFunc(text, unicode.IsLetter) {
		return text
	}
	if found := labelledNumber.FindStringSubmatch(text); found != nil {
		return found[1]
	}
	return text
}

// mayLackItsPlus reports whether a number is long enough to have a country code. Ten digits are a national number in
// too many countries, and so is one with its area code in brackets.
func mayLackItsPlus(text string) bool {
	digits := len(strings.Map(func(r rune) rune {
		if unicode.IsDigit(r) {
			return r
		}
		return -1
	}, text))
	return strings.HasPrefix(text, "00") || digits > 10 && !strings.HasPrefix(text, "(")
}

// digitsOf undoes what a spreadsheet does to a long number: 41791234567.0, or 4.1791234567E+10.
func digitsOf(text string) (digits string, lost bool) {
	if !strings.ContainsAny(text, ".,eE") {
		return text, false
	}
	if whole := wholeFloat.FindStringSubmatch(text); whole != nil {
		return whole[1], false
	}
	parts := exponent.FindStringSubmatch(text)
	if parts == nil {
		return text, false
	}
	length, _ := strconv.Atoi(parts[3])
	digits = parts[1] + parts[2]
	if len(digits) <= length || strings.Trim(digits[length+1:], "0") != "" {
		return text, true
	}
	return digits[:length+1], false
}

// plainMobile reads the commonest spelling, a mobile number as it is dialled at home, without the library's
// parser, which would take a quarter of a dry run. It returns nothing for any other.
func plainMobile(text, region string) string {
	digits, dialled := strings.CutPrefix(strings.ReplaceAll(text, " ", ""), "0")
	national, err := strconv.ParseUint(digits, 10, 64)
	if !dialled || err != nil || digits[0] == '0' || !slices.Contains([]string{"CH", "DE", "AT", "FR"}, region) {
		return ""
	}
	code := phonenumbers.GetCountryCodeForRegion(region)
	number := &phonenumbers.PhoneNumber{CountryCode: new(int32(code)), NationalNumber: &national}
	if phonenumbers.GetNumberType(number) != phonenumbers.MOBILE {
		return ""
	}
	return "+" + strconv.Itoa(code) + digits
}

// parsePhone reads a number as lists hold them. One without a country code is tried in each region,
// and then as an international number whose plus sign a spreadsheet dropped. A reading that is a real
// mobile number wins over one that is merely real.
func parsePhone(text string, regions ...string) (string, error) {
	text, lost := digitsOf(strings.TrimPrefix(strings.TrimPrefix(text, "tel:"), "'"))
	if lost {
		return "", errRounded
	}
	if strings.HasPrefix(strings.TrimLeft(text, "( "), "+") {
		phone, err := contact.ParsePhone(text, "")
		// Mexico's mobile numbers had a 1 after the country code until 2019.
		if national, old := strings.CutPrefix(strings.ReplaceAll(text, " ", ""), "+521"); old && err != nil {
			phone, err = contact.ParsePhone("+52"+national, "")
		}
		if err != nil {
			return "", errNoPhone
		}
		return phone, nil
	}

	if phone := plainMobile(text, regions[0]); phone != "" {
		return phone, nil
	}

	var valid, possible string
	for _, region := range append(regions, "") {
		input := text
		if region == "" && !mayLackItsPlus(text) {
			break
		}
		if region == "" {
			input = "+" + strings.TrimPrefix(text, "00")
		}
		number, err := contact.PossibleNumber(input, region)
		if err != nil {
			continue
		}
		phone := phonenumbers.Format(number, phonenumbers.E164)
		switch phonenumbers.GetNumberType(number) {
		case phonenumbers.MOBILE, phonenumbers.FIXED_LINE_OR_MOBILE:
			if valid == "" || region != "" {
				return phone, nil
			}
		case phonenumbers.UNKNOWN:
			// Without its leading zero a number is too easily some other country's.
			if possible == "" && strings.HasPrefix(strings.TrimLeft(text, "( "), "0") {
				possible = phone
			}
		default:
			if valid == "" {
				valid = phone
			}
		}
	}
	if valid == "" && possible == "" {
		return "", errNoPhone
	}
	return cmp.Or(valid, possible), nil
}
