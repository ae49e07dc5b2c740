// Package qrbill writes the payload of a Swiss QR-bill, to version 2.3 of the guidelines, with the
// limit of 2.4 that QR references are for francs only.
package qrbill

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/money"
)

const maxAmount = 999_999_999_99

// Address is a structured address.
type Address struct {
	Name       string `json:"name"`
	Street     string `json:"street,omitempty"`
	Number     string `json:"number,omitempty"`
	PostalCode string `json:"postal_code"`
	City       string `json:"city"`
	Country    string `json:"country" doc:"ISO 3166-1 alpha-2"`
}

// Complete reports whether a QR-bill can carry the address.
func (a Address) Complete() bool {
	return a.Name != "" && a.PostalCode != "" && a.City != "" && len(a.Country) == 2
}

// Fitted returns the address in the characters and lengths that a QR-bill allows.
func (a Address) Fitted() Address {
	return Address{
		Name:       fit(a.Name, 70),
		Street:     fit(a.Street, 70),
		Number:     fit(a.Number, 16),
		PostalCode: fit(a.PostalCode, 16),
		City:       fit(a.City, 35),
		Country:    fit(a.Country, 2),
	}
}

func (a Address) fields() []string {
	a = a.Fitted()
	if !a.Complete() {
		return make([]string, 7)
	}
	return []string{"S", a.Name, a.Street, a.Number, a.PostalCode, a.City, a.Country}
}

// Bill is a request for one payment.
type Bill struct {
	IBAN             string
	Creditor, Debtor Address
	Amount           int64
	Currency         string
	// Serial is what the reference encodes, so that a bank statement leads back to the invoice.
	Serial  int64
	Message string
}

// Valid reports whether the bill can be paid as a QR-bill at all.
func (b Bill) Valid() bool {
	return b.IBAN != "" && b.Creditor.Complete() && b.Amount > 0 && b.Amount <= maxAmount &&
		(b.Currency == "CHF" || b.Currency == "EUR" && !isQRIBAN(b.IBAN))
}

// Reference returns the reference and its type, which the IBAN decides.
func (b Bill) Reference() (kind, reference string) {
	if isQRIBAN(b.IBAN) {
		return "QRR", qrReference(fmt.Sprintf("%026d", b.Serial))
	}
	return "SCOR", creditorReference(fmt.Sprintf("%012d", b.Serial))
}

// Payload returns the text of the QR code.
func (b Bill) Payload() string {
	kind, reference := b.Reference()
	lines := append([]string{"SPC", "0200", "1", b.IBAN}, b.Creditor.fields()...)
	lines = append(lines, Address{}.fields()...)
	lines = append(lines, money.Decimal(b.Amount, b.Currency), b.Currency)
	lines = append(lines, b.Debtor.fields()...)
	return strings.Join(append(lines, kind, reference, fit(b.Message, 140), "EPD"), "\n")
}

var swissIBAN = regexp.MustCompile(`^(CH|LI)[0-9]{7}[0-9A-Z]{12}$`)

// ParseIBAN accepts a Swiss or Liechtenstein IBAN, with or without spaces, or nothing.
func ParseIBAN(text string) (string, error) {
	iban := strings.ToUpper(strings.Join(strings.Fields(text), ""))
	if iban != "" && (!swissIBAN.MatchString(iban) || mod97(iban[4:]+iban[:4]) != 1) {
		return "", fault.Field("iban", "iban must be a Swiss or Liechtenstein IBAN with the right check digits")
	}
	return iban, nil
}

func isQRIBAN(iban string) bool { return len(iban) > 9 && iban[4:9] >= "30000" && iban[4:9] <= "31999" }

func qrReference(digits string) string {
	carry := byte(0)
	for _, digit := range []byte(digits) {
		carry = [10]byte{0, 9, 4, 6, 8, 2, 7, 1, 3, 5}[(carry+digit-'0')%10]
	}
	return fmt.Sprint(digits, (10-carry)%10)
}

func creditorReference(body string) string {
	return fmt.Sprintf("RF%02d%s", 98-mod97(body+"RF00"), body)
}

func mod97(text string) (remainder int) {
	for _, c := range text {
		if c >= 'A' {
			remainder = (remainder*100 + int(c-'A') + 10) % 97
		} else {
			remainder = (remainder*10 + int(c-'0')) % 97
		}
	}
	return remainder
}

func allowed(r rune) bool {
	return r >= 0x20 && r <= 0x7E || r >= 0xA0 && r <= 0x17F || r >= 0x218 && r <= 0x21B || r == '€'
}

// fit shortens a text, and replaces what banks refuse with its base letter or a full stop.
func fit(text string, limit int) string {
	runes := []rune(norm.NFC.String(strings.ReplaceAll(text, "’", "'")))
	runes = runes[:min(len(runes), limit)]
	for i, r := range runes {
		if allowed(r) {
			continue
		}
		base := []rune(norm.NFKD.String(string(r)))[0]
		if !allowed(base) {
			base = '.'
		}
		runes[i] = base
	}
	return strings.TrimSpace(string(runes))
}

// SerialOf returns what a reference encodes, if it is one that Bill.Reference could have returned.
func SerialOf(reference string) (serial int64, ok bool) {
	const qrLength, creditorLength = 27, 16
	var digits, expected string
	switch len(reference) {
	case qrLength:
		digits = reference[:qrLength-1]
	case creditorLength:
		digits = reference[len("RF00"):]
	}
	serial, err := strconv.ParseInt(digits, 10, 64)
	if err != nil || serial <= 0 {
		return 0, false
	}
	expected = creditorReference(fmt.Sprintf("%012d", serial))
	if len(reference) == qrLength {
		expected = qrReference(fmt.Sprintf("%026d", serial))
	}
	return serial, reference == expected
}
