package mobile

import (
	"net/http"
	"time"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/selfservice/profile"
)

type newPhone struct {
	NewPhone string `json:"new_phone"`
}

type newEmail struct {
	NewEmail string `json:"new_email"`
}

type codeEntry struct {
	OTP string `json:"otp"`
}

// Verified has the flag of the one medium that a response is about.
type Verified struct {
	PhoneVerified *bool `json:"phone_verified,omitempty"`
	EmailVerified *bool `json:"email_verified,omitempty"`
}

func verified(medium contact.Medium, is bool) Verified {
	if medium == contact.Phone {
		return Verified{PhoneVerified: &is}
	}
	return Verified{EmailVerified: &is}
}

type codeSent struct {
	Verified
	OTPSentTo string `json:"otp_sent_to"`
	ExpiresIn int    `json:"expires_in" doc:"Seconds"`
}

type codeAccepted struct {
	Phone string `json:"phone,omitempty"`
	Email string `json:"email,omitempty"`
	Verified
	VerifiedAt time.Time `json:"verified_at"`
}

func (h handlers) contactRoutes(s rest.Surface) {
	rest.Transact(s, rest.Route{
		ID:      "changePhone",
		Method:  http.MethodPut,
		Path:    prefix + "/profile/phone",
		Roles:   actor.Customers,
		Limit:   s.ProfileUpdates(),
		Summary: "Send a code to a new phone number",
	}, func(tx *postgres.Tx, in *rest.Request[newPhone]) (*rest.Response[envelope[codeSent]], error) {
		address, err := h.Contacts.Request(tx, tx.Actor.ID, contact.Phone, in.Body.NewPhone)
		return h.sent("OTP sent to new phone number. Please verify.", address, err)
	})
	rest.Transact(s, rest.Route{
		ID:      "changeEmail",
		Method:  http.MethodPut,
		Path:    prefix + "/profile/email",
		Roles:   actor.Customers,
		Limit:   s.ProfileUpdates(),
		Summary: "Send a code to a new email address",
	}, func(tx *postgres.Tx, in *rest.Request[newEmail]) (*rest.Response[envelope[codeSent]], error) {
		address, err := h.Contacts.Request(tx, tx.Actor.ID, contact.Email, in.Body.NewEmail)
		return h.sent("OTP sent to new email. Please verify.", address, err)
	})
	h.codeRoutes(s, contact.Phone, "Phone", "Phone number verified successfully")
	h.codeRoutes(s, contact.Email, "Email", "Email verified successfully")
}

func (h handlers) codeRoutes(s rest.Surface, medium contact.Medium, name, success string) {
	path := prefix + "/profile/" + string(medium)
	rest.Transact(s, rest.Route{
		ID: "resend" + name + "Code", Method: http.MethodPost, Path: path + "/resend", Roles: actor.Customers,
		Summary: "Send a new code to the pending or unverified " + string(medium),
	}, func(tx *postgres.Tx, _ *rest.None) (*rest.Response[envelope[codeSent]], error) {
		address, err := h.Contacts.Resend(tx, tx.Actor.ID, medium)
		return h.sent("Verification code sent", address, err)
	})
	rest.Transact(s, rest.Route{
		ID: "verify" + name, Method: http.MethodPost, Path: path + "/verify", Roles: actor.Customers,
		Summary: "Enter the code for the " + string(medium),
	}, func(tx *postgres.Tx, in *rest.Request[codeEntry]) (*rest.Response[envelope[codeAccepted]], error) {
		c, err := profile.VerifyContact(tx, tx.Actor.ID, medium, in.Body.OTP)
		if err != nil {
			return nil, err
		}
		var only contact.Points
		only.Put(c.Get(medium))
		return respond(success, codeAccepted{
			Phone: only.Phone, Email: only.Email, Verified: verified(medium, true), VerifiedAt: tx.Now,
		}), nil
	})
}

func (h handlers) sent(message string, to contact.Address, err error) (*rest.Response[envelope[codeSent]], error) {
	if err != nil {
		return nil, err
	}
	return respond(message, codeSent{
		Verified: verified(to.Medium, false), OTPSentTo: to.Masked(), ExpiresIn: int(h.Config.OTPTTL.Seconds()),
	}), nil
}
