package contact

import "time"

// Points are the addresses of a customer or an account, and when each was verified.
type Points struct {
	Email           string     `json:"email"`
	EmailVerifiedAt *time.Time `json:"email_verified_at"`
	Phone           string     `json:"phone"`
	PhoneVerifiedAt *time.Time `json:"phone_verified_at"`
}

// Get returns one address, whose value may be empty, and when it was verified.
func (p *Points) Get(medium Medium) (Address, *time.Time) {
	if medium == Phone {
		return Address{Phone, p.Phone}, p.PhoneVerifiedAt
	}
	return Address{Email, p.Email}, p.EmailVerifiedAt
}

// Put replaces one address and its verification date.
func (p *Points) Put(address Address, verifiedAt *time.Time) {
	if address.Medium == Phone {
		p.Phone, p.PhoneVerifiedAt = address.Value, verifiedAt
	} else {
		p.Email, p.EmailVerifiedAt = address.Value, verifiedAt
	}
}

// Change replaces one address, which leaves it unverified unless it is the same as before.
func (p *Points) Change(address Address) {
	if current, _ := p.Get(address.Medium); current != address {
		p.Put(address, nil)
	}
}

// Has reports whether an address, which is not empty, is one of them.
func (p *Points) Has(address Address) bool {
	own, _ := p.Get(address.Medium)
	return own == address && address.Value != ""
}

// HasProved reports whether an address is one of them, and verified.
func (p *Points) HasProved(address Address) bool {
	own, verifiedAt := p.Get(address.Medium)
	return own == address && verifiedAt != nil
}

// Verified reports whether any address is verified.
func (p *Points) Verified() bool { return p.EmailVerifiedAt != nil || p.PhoneVerifiedAt != nil }

// Best returns where to send something important: a verified address before an unverified one,
// and email before phone. Its value is empty if there is none.
func (p *Points) Best() Address {
	if p.Email == "" || p.EmailVerifiedAt == nil && p.PhoneVerifiedAt != nil {
		return Address{Phone, p.Phone}
	}
	return Address{Email, p.Email}
}
