package importer

import (
	"hash/maphash"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// An identity is one of the values that say who a row is.
type identity struct{ column, value string }

const (
	byKithID     = "kith_id"
	byExternalID = "external_id"
	byEmail      = "email"
	byPhone      = "phone"
	byLikeness   = "name_and_birth_date"
)

func (id identity) isAddress() bool { return id.column == byEmail || id.column == byPhone }

// identitiesOf lists them, the strongest first.
func identitiesOf(m clientlist.Mention) []identity {
	identities := make([]identity, 0, 3)
	for _, id := range []identity{
		{byKithID, m.KithID}, {byExternalID, m.ExternalID}, {byEmail, m.Email}, {byPhone, m.Phone},
	} {
		if id.value != "" {
			identities = append(identities, id)
		}
	}
	return identities
}

func identities(v *clientlist.Values) []identity {
	return identitiesOf(clientlist.Mention{ExternalID: v.ExternalID, Email: v.Email, Phone: v.Phone})
}

func (e *entry) identities() []identity {
	return identitiesOf(clientlist.Mention{KithID: e.KithID, ExternalID: e.ExternalID, Email: e.Email, Phone: e.Phone})
}

func (id identity) mention() clientlist.Mention {
	if id.column == byEmail {
		return clientlist.Mention{Email: id.value}
	}
	return clientlist.Mention{Phone: id.value}
}

// words returns the identity's name as messages write it, such as "external ID".
func (id identity) words() string {
	return strings.ReplaceAll(strings.Replace(id.column, "_id", " ID", 1), "_", " ")
}

// likenessOf is the weak identity. For a dependent or guest with no address it is the only one, so it
// does without a birth date then.
func likenessOf(first, last string, born date.Date, unreachable bool) identity {
	if born == "" && unreachable {
		born = "unknown"
	}
	return identity{byLikeness, clientlist.Likeness(first, last, born)}
}

// An agreement is what one detail says about whether two people are one.
type agreement int

const (
	unknown agreement = iota
	agrees
	differs
)

func compare[T ~string](a, b T) agreement {
	switch {
	case a == "" || b == "":
		return unknown
	case a == b:
		return agrees
	}
	return differs
}

var umlauts = strings.NewReplacer("ae", "a", "oe", "o", "ue", "u")

// plainName is the same for Jörg, Joerg and JORG.
func plainName(name string) string { return umlauts.Replace(clientlist.Fold(name)) }

// otherGender are the endings that make a sister's name of a brother's: Daniel and Daniela.
var otherGender = []string{"a", "e", "ia", "ie", "ina", "ine", "la", "le", "na", "ne", "ette", "s", "n"}

// compareNames allows for an initial, a short form, a second name, and two letters that were swapped.
func compareNames(a, b string) agreement {
	a, b = plainName(a), plainName(b)
	if len(a) > len(b) {
		a, b = b, a
	}
	rest, short := strings.CutPrefix(b, a)
	switch found := compare(a, b); {
	case found != differs:
		return found
	case short && a[0] < utf8.RuneSelf && (len(a) == 1 || !slices.Contains(otherGender, rest)):
		return agrees
	}
	for i := 1; i < len(a) && len(a) == len(b); i++ {
		if a[:i-1]+a[i:i+1]+a[i-1:i]+a[i+1:] == b {
			return agrees
		}
	}
	return differs
}

// A resemblance is how a row compares with a record.
type resemblance struct{ id, first, last, born, address agreement }

func resemble(c *customer.Customer, v *clientlist.Values) resemblance {
	r := resemblance{
		id: compare(c.ExternalID, v.ExternalID), born: compare(c.BirthDate, v.BirthDate),
		first: compareNames(c.FirstName, v.FirstName), last: compareNames(c.LastName, v.LastName),
	}
	whole := plainName(c.FirstName + c.LastName)
	// The names may be the other way round, or divided in another place. A record may have only a last name.
	if r.first == differs &&
		(whole == plainName(v.LastName+v.FirstName) || whole == plainName(v.FirstName+v.LastName)) {
		r.first, r.last = agrees, agrees
	}
	if r.first == differs && v.LastName == "" && compareNames(c.LastName, v.FirstName) == agrees {
		r.first = unknown
	}
	email, phone := compare(contact.Canonical(c.Email), v.Email), compare(c.Phone, v.Phone)
	r.address = max(email, phone)
	if email == agrees || phone == agrees {
		r.address = agrees
	}
	return r
}

// A judgement says whether a row is the customer who has one of its identities.
type judgement int

const (
	same judgement = iota
	inDoubt
	another
)

// judge gives the judgement on a record that has the identity. A row that is to overwrite the record may mean to
// correct its name.
func (r resemblance) judge(by identity, overwrites bool) judgement {
	switch {
	case by.column == byKithID:
		return same
	case by.column == byExternalID:
		return r.judgeID()
	case r.first == differs && (r.born != unknown || r.id == differs || !overwrites), r.born == differs &&
		r.id == differs:
		return another
	case r.first == differs, r.born == differs, r.id == differs:
		return inDoubt
	}
	return same
}

// judgeID allows for lists that each number their people from 1.
func (r resemblance) judgeID() judgement {
	named := r.first == agrees || r.last == agrees
	switch {
	case r.first == differs && r.born == differs:
		return inDoubt
	case r.address == agrees, r.born == agrees && (named || r.first != differs):
		return same
	case r.first == differs, r.last == differs, r.address == differs && (!named || r.born == differs):
		return inDoubt
	}
	return same
}

// traits tell a row from the others of its file. There is one for each, so they take eight bytes.
type traits struct {
	first   uint32
	born    uint16 // in days
	initial uint8
	flags   uint8
}

// The flags.
const (
	hasID = 1 << iota
	onlyInitial
	isDependent
	wasRefused
	wasErased
)

func (p *planner) traitsOf(e *entry) (t traits) {
	if name := plainName(e.FirstName); name != "" {
		t.first, t.initial = uint32(maphash.String(p.seed, name))|1, name[0]
		if len(name) == 1 {
			t.flags |= onlyInitial
		}
	}
	if e.BirthDate != "" {
		t.born = uint16(date.Date("1899-12-31").DaysUntil(e.BirthDate))
	}
	if e.ExternalID+e.KithID != "" {
		t.flags |= hasID
	}
	if e.Kind == customer.Dependent {
		t.flags |= isDependent
	}
	return t
}

func (t traits) birthDate() date.Date {
	if t.born == 0 {
		return ""
	}
	return date.Date("1899-12-31").AddDays(int(t.born))
}

func (t traits) otherName(other traits) bool {
	if t.first == 0 || other.first == 0 {
		return false
	}
	if (t.flags|other.flags)&onlyInitial != 0 {
		return t.initial != other.initial
	}
	return t.first != other.first
}

// otherPerson reports whether two rows that share an address, and no ID, are two people.
func (t traits) otherPerson(other traits) bool {
	return t.flags&other.flags&hasID != 0 || t.otherName(other) ||
		t.born != other.born && t.born != 0 && other.born != 0
}
