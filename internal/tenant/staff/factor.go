package staff

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/pquerna/otp/hotp"
	"github.com/pquerna/otp/totp"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
	"github.com/kith-crm/kith/internal/tenant/org"
	"github.com/kith-crm/kith/internal/tenant/session"
)

const (
	// stepSeconds is how long an authenticator app shows one code (RFC 6238).
	stepSeconds = 30
	// RecoveryCodes is how many a member gets.
	RecoveryCodes = 10
	// recoveryHalf is the length of each of a recovery code's two parts.
	recoveryHalf = 5
)

// Enrolment is what an authenticator app needs to make a member's codes.
type Enrolment struct {
	Secret string `json:"secret" doc:"In base32, for typing"`
	URI    string `json:"uri" doc:"otpauth://totp/…, for a QR code"`
}

// BeginSecondFactor gives a locked member a new secret, which counts once a code has confirmed it.
func (m *Member) BeginSecondFactor(tx *postgres.Tx) (*Enrolment, error) {
	if m.SecondFactor {
		return nil, fault.New(fault.Conflict, "You already have a second factor")
	}
	o, err := org.Current(tx)
	if err != nil {
		return nil, err
	}
	// In the URI a colon divides the issuer from the account.
	key, err := totp.Generate(totp.GenerateOpts{Issuer: strings.ReplaceAll(o.Name, ":", " "), AccountName: m.Email})
	if err != nil {
		return nil, fmt.Errorf("make a secret: %w", err)
	}
	enrolment := &Enrolment{Secret: key.Secret(), URI: key.URL()}
	if m.FactorSecret, err = vault.Seal(tx, uuid.Nil, enrolment); err != nil {
		return nil, err
	}
	m.FactorStep = 0
	return enrolment, tx.Rewrite(m)
}

// PendingEnrolment returns the secret that awaits its first code, or nil.
func (m *Member) PendingEnrolment(tx *postgres.Tx) (*Enrolment, error) {
	if m.SecondFactor {
		return nil, nil //nolint:nilnil // a confirmed secret is never shown again
	}
	return vault.Open[*Enrolment](tx, m.FactorSecret)
}

// UseCode reports whether a code is right: one from the app, or a recovery code. A right one never works again.
// The member is locked, which makes parallel uses run one after the other.
func (m *Member) UseCode(tx *postgres.Tx, typed string) (bool, error) {
	code := strings.ToUpper(strings.NewReplacer(" ", "", "-", "").Replace(strings.TrimSpace(typed)))
	if i := slices.Index(m.RecoveryHashes, m.recoveryHash(tx, code)); i >= 0 {
		m.RecoveryHashes = slices.Delete(slices.Clone(m.RecoveryHashes), i, i+1)
		return true, members.Save(tx, m, "recovery_code_used")
	}
	enrolment, err := vault.Open[*Enrolment](tx, m.FactorSecret)
	if err != nil || enrolment == nil {
		return false, err
	}
	step, right := stepOf(enrolment.Secret, code, tx.RealNow)
	if !right || step <= m.FactorStep {
		return false, nil
	}
	m.FactorStep = step
	return true, tx.Rewrite(m)
}

// stepOf returns the time step whose code this is. The steps next to the present count too, since clocks differ.
func stepOf(secret, code string, now time.Time) (step int64, right bool) {
	present := now.Unix() / stepSeconds
	for step := present + 1; step >= present-1; step-- {
		if hotp.Validate(code, uint64(step), secret) { //nolint:gosec // the time is after 1970
			return step, true
		}
	}
	return 0, false
}

func (m *Member) recoveryHash(tx *postgres.Tx, code string) string {
	return hex.EncodeToString(tx.Keys.Hash("recovery code", m.ID.String(), code))
}

// IssueRecoveryCodes replaces a locked member's recovery codes, once they have given a right code. After the first
// code of a new secret, that also turns their second factor on and ends the sessions that began without it.
func (m *Member) IssueRecoveryCodes(tx *postgres.Tx) ([]string, error) {
	codes := make([]string, RecoveryCodes)
	m.RecoveryHashes = make([]string, RecoveryCodes)
	for i := range codes {
		code := rand.Text()[:2*recoveryHalf]
		codes[i], m.RecoveryHashes[i] = code[:recoveryHalf]+"-"+code[recoveryHalf:], m.recoveryHash(tx, code)
	}
	if m.SecondFactor {
		return codes, members.Save(tx, m, "recovery_codes_replaced")
	}
	m.SecondFactor = true
	if err := members.Save(tx, m, "second_factor_added"); err != nil {
		return nil, err
	}
	return codes, session.EndOthersOfStaff(tx, m.ID)
}

// DropSecondFactor takes a member's second factor away, and ends their other sessions.
func DropSecondFactor(tx *postgres.Tx, id uuid.UUID) error {
	m, err := Lock(tx, id)
	if err != nil || !m.SecondFactor {
		return err
	}
	m.SecondFactor, m.FactorSecret, m.RecoveryHashes = false, nil, nil
	if err := members.Save(tx, m, "second_factor_removed"); err != nil {
		return err
	}
	return session.EndOthersOfStaff(tx, id)
}

// ResetSecondFactor is DropSecondFactor by an admin, for a colleague who has lost their phone and their codes.
func ResetSecondFactor(tx *postgres.Tx, id uuid.UUID) error {
	if id == tx.Actor.ID {
		return fault.New(fault.Conflict, "To remove your own second factor you need your password and a code")
	}
	return DropSecondFactor(tx, id)
}
