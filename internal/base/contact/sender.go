package contact

import "github.com/kith-crm/kith/internal/base/fault"

// ParseSender reads the address that a provider's mail comes from.
func ParseSender(input string) (string, error) {
	from, err := ParseEmail(input)
	if err != nil || from == "" {
		return "", fault.Field("from", "from must be the email address that mail comes from")
	}
	return from, nil
}
