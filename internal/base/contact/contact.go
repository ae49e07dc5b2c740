// Package contact reads email addresses and phone numbers into the one form in which they are
// stored and compared.
package contact

import (
	"net/mail"
	"regexp"
	"strings"
	"unicode"

	"github.com/nyaruka/phonenumbers"
	"golang.org/x/text/unicode/norm"

	"github.com/kith-crm/kith/internal/base/fault"
)

// Medium is a way to reach a person. It is also the name of its column in customers and accounts.
type Medium string

// The media.
const (
	Email Medium = "email"
	Phone Medium = "phone"
)

// Media lists them, the preferred one first.
var Media = []Medium{Email, Phone}

// Address is a normalised email address or phone number.
type Address struct {
	Medium Medium `json:"medium"`
	Value  string `json:"value"`
}

// InUse returns the refusal for an address that belongs to someone else.
func (m Medium) InUse() *fault.Error {
	if m == Phone {
		return fault.New(fault.Conflict, "This phone number is already in use").On("phone")
	}
	return fault.New(fault.Conflict, "This email address is already in use").On("email")
}

const (
	maxEmailLength = 254
	maxPhoneLength = 50
)

// ParseEmail returns the address in lower case. The empty string stays empty.
func ParseEmail(input string) (string, error) {
	email := norm.NFC.String(strings.ToLower(strings.TrimSpace(WithoutDirectionMarks(input))))
	if email == "" {
		return "", nil
	}
	invalid := fault.Field("email", "email must be a valid address such as jane@example.com")
	forbidden := func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) }
	if len(email) > maxEmailLength || strings.ContainsFunc(email, forbidden) {
		return "", invalid
	}
	parsed, err := mail.ParseAddress(email)
	_, domain, _ := strings.Cut(email, "@")
	if err != nil || parsed.Address != email || !strings.Contains(domain, ".") || strings.HasPrefix(domain, "[") {
		return "", invalid
	}
	return email, nil
}

// ParsePhone returns the number in E.164. One without a country code is read as dialled in region.
// The empty string stays empty.
func ParsePhone(input, region string) (string, error) {
	input = strings.TrimSpace(WithoutDirectionMarks(input))
	if input == "" {
		return "", nil
	}
	number, err := PossibleNumber(input, region)
	if err != nil {
		return "", err
	}
	return phonenumbers.Format(number, phonenumbers.E164), nil
}

var errPhone = fault.Field("phone", "phone must be a valid number such as +41791234567")

// PossibleNumber parses a phone number. Only its length is judged: number plans gain ranges faster
// than the library's tables do.
func PossibleNumber(input, region string) (*phonenumbers.PhoneNumber, error) {
	if len(input) > maxPhoneLength || strings.ContainsFunc(input, unicode.IsLetter) {
		return nil, errPhone
	}
	number, err := phonenumbers.Parse(input, region)
	if err != nil || phonenumbers.IsPossibleNumberWithReason(number) != phonenumbers.IS_POSSIBLE {
		return nil, errPhone
	}
	return number, nil
}

var e164 = regexp.MustCompile(`^\+[1-9][0-9]{6,14}$`)

// ParseE164 is ParsePhone for interfaces that take E.164 only.
func ParseE164(input string) (string, error) {
	if !e164.MatchString(strings.TrimSpace(input)) {
		return "", fault.Field("phone", "phone must be in E.164 format, such as +6281234567890")
	}
	return ParsePhone(input, "")
}

// Parse reads an address of the given medium, which may not be empty.
func Parse(medium Medium, input, region string) (Address, error) {
	var value string
	var err error
	if medium == Phone {
		value, err = ParsePhone(input, region)
	} else {
		value, err = ParseEmail(input)
	}
	if err != nil {
		return Address{Medium: medium}, err
	}
	if value == "" {
		return Address{Medium: medium}, fault.Field(string(medium), "%s is required", medium)
	}
	return Address{Medium: medium, Value: value}, nil
}

// Masked returns enough of the address for its owner to recognise it: +91****3211, new****@example.com.
func (a Address) Masked() string {
	if a.Medium == Phone {
		return a.Value[:3] + "****" + a.Value[len(a.Value)-4:]
	}
	local, domain, _ := strings.Cut(a.Value, "@")
	letters := []rune(local)
	return string(letters[:max(1, min(3, len(letters)-1))]) + "****@" + domain
}
