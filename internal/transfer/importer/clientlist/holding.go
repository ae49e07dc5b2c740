package clientlist

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/people/note"
	"github.com/kith-crm/kith/internal/sales/giftcard"
	"github.com/kith-crm/kith/internal/sales/product"
)

// Holding is what a row says in a list that is not of customers. Of its parts, that of its Kind is filled.
type Holding struct {
	Kind ListKind `json:"kind"`
	// Reference is the row's ID in the system that it comes from.
	Reference  string     `json:"reference,omitempty"`
	Pass       Pass       `json:"pass,omitzero"`
	Membership Membership `json:"membership,omitzero"`
	Balance    int64      `json:"balance,omitempty" doc:"In minor units; negative for a debt"`
	Card       Card       `json:"gift_card,omitzero"`
	Visit      Visit      `json:"visit,omitzero"`
	Note       Note       `json:"note,omitzero"`
	Relation   Relation   `json:"-"`
}

// Pass is a pass as its list has it.
type Pass struct {
	Product string `json:"product"`
	// Total is 0 if the list does not say. Left is negative if the list says only how many were used.
	Total     int       `json:"credits_total"`
	Used      int       `json:"credits_used"`
	Left      int       `json:"credits_left"`
	BoughtOn  date.Date `json:"bought_on,omitempty"`
	ExpiresOn date.Date `json:"expires_on,omitempty"`
	Price     int64     `json:"price,omitempty"`
	Revoked   bool      `json:"revoked,omitempty"`
	// Contract is the reference of the membership whose period this row stands for.
	Contract string `json:"-"`
}

// Card is a gift card as its list has it.
type Card struct {
	Code      string    `json:"code"`
	Amount    int64     `json:"amount"`
	Balance   int64     `json:"balance"`
	IssuedOn  date.Date `json:"issued_on,omitempty"`
	ExpiresOn date.Date `json:"expires_on,omitempty"`
	Revoked   bool      `json:"revoked,omitempty"`
}

// Note is a note as its list has it.
type Note struct {
	Body           string    `json:"body"`
	WrittenAt      time.Time `json:"written_at,omitzero"`
	Pinned         bool      `json:"pinned,omitempty"`
	ForInstructors bool      `json:"for_instructors,omitempty"`
}

// Relation says that the row's person and another are guardian and dependent. Neither flag is set for other relatives.
type Relation struct {
	Other                   Mention
	IsGuardian, IsDependent bool
}

// Mention is how a cell names a person. One value can be read in several of these ways.
type Mention struct {
	KithID     string `json:"kith_id,omitempty"`
	ExternalID string `json:"external_id,omitempty"`
	Email      string `json:"email,omitempty"`
	Phone      string `json:"phone,omitempty"`
}

func (r *reading) parseMention(value string) (m Mention, err error) {
	if strings.Contains(value, "@") {
		m.Email, err = parseEmail(value)
		return m, err
	}
	if id, err := uuid.Parse(value); err == nil {
		m.KithID = id.String()
	}
	if strings.IndexAny(value, "+0(") == 0 {
		m.Phone, _ = parsePhone(narrow(value), r.rules.Region) // or else it is an ID
	}
	m.ExternalID, err = parseID(value)
	return m, err
}

var (
	guardianRoles = words(map[bool]string{
		true:  "parent, guardian, mother, father, parent/guardian, parent or guardian, legal guardian, parent of",
		false: "child, son, daughter, dependent, ward, child of",
	})
	// withdrawn has the statuses of passes and cards that say more than their dates and figures.
	withdrawn = words(map[bool]string{
		true: "revoked, cancelled, canceled, void, voided, refunded, returned, blocked, disabled, deleted, " +
			"storniert, gesperrt, annulé, annulée, bloqué, annullato, bloccato",
	})
	unlimited   = words(map[bool]string{true: "unlimited, unbegrenzt, unbeschränkt, unlimitiert, illimité, illimitato"})
	leftOfTotal = regexp.MustCompile(`^(?i)(\d+) *(?:/|of|out of|von|sur|su|di) *(\d+)\pL*[ \pL]*$`)
	wholeNumber = regexp.MustCompile(`^([+-]?\d{1,9})(?:[.,]0{1,2}|[.,]0{4,})?(?: ?\pL[ \pL.]*)?$`)
)

// noLimit stands for a number of classes that has no limit. Mindbody writes 99999, and counts down from there.
const noLimit = 99_999

func (r *reading) readHolding() {
	h, v := &Holding{Kind: r.Kind}, &r.record.Values
	r.record.Holding = h
	r.readNames(v)
	r.readContacts(v)
	if named := read(r, Person, r.parseMention); named != (Mention{}) {
		v.Email, v.Phone = cmp.Or(v.Email, named.Email), cmp.Or(v.Phone, named.Phone)
		v.ExternalID = cmp.Or(v.ExternalID, named.ExternalID)
	}
	h.Reference = read(r, Reference, parseID)
	switch r.Kind {
	case Passes:
		r.readPass(h)
	case Memberships:
		r.readMembership(&h.Membership)
	case Balances:
		balance, _ := r.amount(Balance)
		debt, _ := r.amount(Debt)
		h.Balance = balance - max(debt, -debt)
		if r.flipBalances {
			h.Balance = -h.Balance
		}
	case GiftCards:
		r.readCard(&h.Card)
	case Visits:
		r.readVisit(&h.Visit)
	case Notes:
		h.Note = Note{
			Body: required(r, NoteText, text.Block("note", note.MaxBody)), WrittenAt: r.moment(Date),
			Pinned:         read(r, Pinned, parseAnswer),
			ForInstructors: read(r, Visibility, asItIs) == string(note.InstructorVisible),
		}
	case Consents:
		r.readConsent()
	case Relations:
		first, firstKnown := guardianRoles(read(r, Role, asItIs))
		second, secondKnown := guardianRoles(read(r, RelativeRole, asItIs))
		h.Relation = Relation{
			Other:      required(r, Relative, r.parseMention),
			IsGuardian: first || secondKnown && !second, IsDependent: second || firstKnown && !first,
		}
	}
	if r.Kind != GiftCards && v.Email+v.Phone+v.ExternalID+r.record.KithID == "" {
		r.refuseUnidentified()
	}
}

func asItIs(value string) (string, error) { return value, nil }

var parseName = text.Line("name", 200)

func (r *reading) name(target Target) string {
	return read(r, target, func(value string) (string, error) {
		return parseName(strings.Join(strings.Fields(value), " "))
	})
}

func (r *reading) amount(target Target) (amount int64, given bool) {
	r.each(target, func(column Column, value string) (done bool, err error) {
		amount, err = parseAmount(value, r.rules.Currency, column.decimalMark)
		given = err == nil
		return true, err
	})
	return amount, given
}

// price is amount for what cannot be negative.
func (r *reading) price(target Target) (amount int64, given bool) {
	amount, given = r.amount(target)
	if amount < 0 {
		r.complain(target, r.NameOf(target), fault.New(fault.Invalid, "This must not be negative"))
		return 0, false
	}
	return amount, given
}

func parseCount(value string) (int, error) {
	if yes, _ := unlimited(value); yes || value == "∞" {
		return noLimit, nil
	}
	found := wholeNumber.FindStringSubmatch(amountNoise.Replace(narrow(value)))
	if found == nil {
		return 0, fault.New(fault.Invalid, "This is not a whole number")
	}
	return strconv.Atoi(found[1])
}

func (r *reading) count(target Target) (count int, given bool) {
	r.each(target, func(_ Column, value string) (done bool, err error) {
		count, err = parseCount(value)
		given = err == nil
		return true, err
	})
	return count, given
}

var never = words(map[bool]string{
	true: "never, none, no expiry, unlimited, open, nie, kein, keine, keins, unbefristet, unbegrenzt, offen, " +
		"jamais, aucune, illimité, mai, nessuna, illimitato",
})

// day reads a date that may lie ahead. One that is decades away stands for "never".
func (r *reading) day(target Target) (day date.Date) {
	horizon := r.rules.Now.AddDate(0, 0, product.MaxDays)
	r.each(target, func(column Column, value string) (bool, error) {
		if yes, _ := never(value); yes || target == NextPayment && isCompleted(value) {
			return true, nil
		}
		moment, err := parseDate(narrow(value), column.DateOrder, r.rules.Zone, horizon)
		if err != nil {
			return true, strict(err)
		}
		// Databases write 1900 or 1899 for "no date".
		if moment.Year() > 1900 && moment.Before(horizon) {
			day = date.Of(moment.In(r.rules.Zone))
		}
		return true, nil
	})
	return day
}

func (r *reading) readPass(h *Holding) {
	p := Pass{
		Product: r.name(Product), BoughtOn: r.day(StartsOn), ExpiresOn: r.day(ExpiresOn),
		Contract: strings.TrimLeft(read(r, Contract, parseID), "0"),
	}
	r.require(Product, p.Product != "")
	p.Price, _ = r.price(Price)
	p.Revoked, _ = withdrawn(read(r, Status, asItIs))
	p.Revoked = p.Revoked || read(r, Returned, parseAnswer)
	r.readCredits(&p)
	if max(p.Total, p.Left) <= product.MaxCredits {
		h.Pass = p
		return
	}
	// A pass without a limit is what Kith calls a membership that does not renew.
	h.Kind, h.Pass.Contract = Memberships, p.Contract
	h.Membership = Membership{
		Plan: p.Product, Price: p.Price, Priced: true, StartsOn: p.BoughtOn, EndsOn: p.ExpiresOn, Ends: true,
		PaidUntil: p.ExpiresOn, Ended: p.Revoked,
	}
	r.require(ExpiresOn, p.ExpiresOn != "" || p.Contract != "")
}

func (r *reading) readCredits(p *Pass) {
	for _, target := range []Target{CreditsLeft, CreditsUsed} {
		if both := leftOfTotal.FindStringSubmatch(read(r, target, asItIs)); both != nil {
			p.Left, _ = strconv.Atoi(both[1])
			p.Total, _ = strconv.Atoi(both[2])
			if target == CreditsUsed {
				p.Left = max(0, p.Total-p.Left)
			}
			return
		}
	}
	total, hasTotal := r.count(Credits)
	used, hasUsed := r.count(CreditsUsed)
	left, hasLeft := r.count(CreditsLeft)
	p.Total, p.Used, p.Left = max(0, total), max(0, used), max(0, left)
	switch {
	case left < 0, hasTotal && !hasLeft && used > total:
		r.warn(r.NameOf(CreditsLeft), "More classes were used than the pass has. It is imported as used up.")
	case hasTotal && hasUsed && r.own:
		p.Left = -1 // a pass that has expired has lost credits without their being used
	case hasTotal && hasUsed && hasLeft && used+left != total:
		r.warn(r.NameOf(CreditsLeft), "Used and left do not add up to the total. What is left was taken as it is.")
	case !hasLeft && !hasUsed && (!hasTotal || r.Maps(CreditsLeft)):
		r.require(CreditsLeft, false)
	case !hasLeft:
		p.Left = -1
	}
}

func (r *reading) readCard(c *Card) {
	c.Code = required(r, Code, func(value string) (string, error) {
		code, err := parseCode(value)
		if err != nil {
			return "", err
		}
		return giftcard.ParseCode(code)
	})
	amount, hasAmount := r.price(Amount)
	balance, hasBalance := r.price(Balance)
	if !r.Maps(Balance) {
		balance, hasBalance = amount, hasAmount
	}
	r.require(Balance, hasBalance)
	c.Amount, c.Balance, c.IssuedOn, c.ExpiresOn = max(amount, balance), balance, r.day(StartsOn), r.day(ExpiresOn)
	c.Revoked, _ = withdrawn(read(r, Status, asItIs))
}
