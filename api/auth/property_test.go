package auth_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/base/contact"
	"github.com/kith-crm/kith/test/kithtest"
)

// A person holds some addresses, and types any.
type person struct {
	tag      string // marks what has been entered for them
	password string
	emails   []string
	phone    string
	proved   map[string]bool
	// typed has the addresses that they have signed up or got in with.
	typed []string
}

func (p *person) addresses() []string { return append(slices.Clone(p.emails), p.phone) }

// A visit is a session that has not been seen to end.
type visit struct {
	*kithtest.Customer
	by  *person
	org *kithtest.Org
}

// A game is a few people and two organisations, who all make mistakes and take what they can get.
type game struct {
	t      *testing.T
	random *rand.Rand
	orgs   []*kithtest.Org
	people []*person
	visits []visit
	// oldPhones has, by record, the numbers that their holders have just changed without confirming the new one.
	oldPhones map[string][]string
	story     []string
	// reached counts how often somebody has rightly reached what was entered for another.
	reached int
}

func pick[T any](g *game, from []T) T { return from[g.random.IntN(len(from))] }

func setting(t *testing.T, name, fallback string) uint64 {
	value, err := strconv.ParseUint(cmp.Or(os.Getenv(name), fallback), 10, 32)
	require.NoError(t, err)
	return value
}

// KITH_LOGIN_SEED and KITH_LOGIN_GAMES play other games, and more.
func TestNobodyReachesAnothersDataWithoutProvingAnAddressOfTheRecord(t *testing.T) {
	t.Parallel()
	k := kithtest.Start(t, "KITH_RATE_CODES=10000/1h", "KITH_RATE_LOGIN_FAILURES=10000/1h")
	first, reached := setting(t, "KITH_LOGIN_SEED", "1"), 0
	for i := range setting(t, "KITH_LOGIN_GAMES", "3") {
		t.Run(fmt.Sprint("seed ", first+i), func(t *testing.T) {
			g := newGame(t, k, first+i)
			for range 50 {
				g.move()
			}
			reached += g.reached
		})
	}
	assert.Positive(t, reached, "nobody came near anyone else's data")
}

func newGame(t *testing.T, k *kithtest.Kith, seed uint64) *game {
	g := &game{
		t: t, random: rand.New(rand.NewPCG(seed, 0)), //nolint:gosec // it has to repeat
		orgs: []*kithtest.Org{k.NewOrg(t), k.NewOrg(t)}, oldPhones: map[string][]string{},
	}
	for _, name := range []string{"a", "b", "c"} {
		g.people = append(g.people, &person{
			tag: name, password: "the password of " + name, phone: kithtest.Phone(), proved: map[string]bool{},
			emails: []string{name + "1" + kithtest.Email(), name + "2" + kithtest.Email()},
		})
	}
	t.Cleanup(func() {
		if t.Failed() {
			for _, p := range g.people {
				t.Log(p.tag, "holds", p.addresses())
			}
			t.Log("\n" + strings.Join(g.story, "\n"))
		}
	})
	return g
}

func (g *game) move() {
	org, p := g.orgs[g.random.IntN(3)/2], pick(g, g.people)
	g.tell("in", org.OrgID[:4], "and about", p.tag)
	pick(g, []func(*kithtest.Org, *person){
		g.signUp, g.signUp, g.signUp, g.signUp, g.signUp, g.enter, g.verify, g.verify, g.reset, g.reset, g.reset,
		g.edit, g.edit,
		g.importRow, g.importRow, g.merge, g.merge, g.changePhone, g.erase, g.restore,
	})(org, p)
	g.check()
}

func (g *game) tell(words ...any) {
	g.story = append(g.story, strings.TrimSpace(fmt.Sprintln(words...)))
}

// check holds every session to the rule. Whoever has lost theirs tries to log in again, with all that they have typed.
func (g *game) check() {
	var ended []visit
	g.visits = slices.DeleteFunc(g.visits, func(v visit) bool {
		works := g.holds(v)
		if !works && !slices.ContainsFunc(ended, func(e visit) bool { return e.by == v.by && e.org == v.org }) {
			ended = append(ended, v)
		}
		return !works
	})
	for _, v := range ended {
		for _, address := range v.by.typed {
			if g.logIn(v.org, v.by, address) {
				break
			}
		}
	}
}

// holds checks what a session reaches, and reports whether it still works.
func (g *game) holds(v visit) bool {
	profile := v.Get(profilePath)
	if profile.Status == 401 {
		return false
	}
	id := profile.Is(200).Text("id")
	tags := v.org.Get("/api/v1/customers/" + id).Is(200).Texts("data.attributes.tags")
	if !slices.ContainsFunc(tags, func(tag string) bool { return tag != v.by.tag }) {
		return true
	}
	g.reached++
	onRecord := append([]string{profile.Text("email"), profile.Text("phone")}, g.oldPhones[id]...)
	require.True(g.t, slices.ContainsFunc(onRecord, func(address string) bool { return v.by.proved[address] }),
		"%s reaches what was entered for %v in %s, and has proved none of %v", v.by.tag, tags, id, onRecord)
	return true
}

// admit keeps the session that an answer has. A record that it has made is the person's own.
func (g *game) admit(org *kithtest.Org, p *person, tokens *kithtest.Response) {
	v := visit{Customer: org.CustomerFrom(tokens), by: p, org: org}
	g.tell("  ", p.tag, "is in", v.ID)
	if len(org.Get("/api/v1/customers/"+v.ID).Texts("data.attributes.tags")) == 0 {
		org.Update("customers", v.ID, JSON{"tags": []string{p.tag}}).Is(200)
	}
	g.holds(v)
	g.visits = append(g.visits, v)
}

// codeFor returns the code of the organisation's newest verification, if it went to one of a person's addresses.
func (g *game) codeFor(org *kithtest.Org, p *person, sentTo string) (address, code string) {
	i := slices.IndexFunc(p.addresses(), func(own string) bool {
		return sentTo == own || sentTo == contact.Address{Medium: contact.Medium(mediumOf(own)), Value: own}.Masked()
	})
	if i < 0 {
		return "", ""
	}
	kithtest.Eventually(g.t, "the code", func() bool {
		return org.Kith.Count(g.t, "messages WHERE org_id = $1 AND status = 'queued'", org.OrgID) == 0
	})
	for _, letter := range org.Messages(p.addresses()[i]) {
		if text := letter.Get("text").String(); strings.Contains(text, "is your code") {
			return p.addresses()[i], kithtest.CodeIn(text)
		}
	}
	return "", ""
}

// finish enters the code that a sign-up or a login waits for, if the person can read it.
func (g *game) finish(org *kithtest.Org, p *person, awaited gjson.Result) bool {
	address, code := g.codeFor(org, p, awaited.Get("code_sent_to").String())
	if code == "" {
		return false
	}
	answer := org.Anonymous().Post(register+"/verify", JSON{
		"verification_id": awaited.Get("verification_id").Str, "code": code,
	})
	g.tell("  ", p.tag, "enters the code from", address, answer.Status)
	if !g.succeeds(answer) {
		return false
	}
	p.prove(address)
	g.admit(org, p, answer)
	return true
}

func (p *person) prove(address string) {
	p.proved[address] = true
	p.remember(address)
}

func (p *person) remember(address string) {
	if address != "" && !slices.Contains(p.typed, address) {
		p.typed = append(p.typed, address)
	}
}

// succeeds reports whether a request was granted. It may be refused, and never fails.
func (g *game) succeeds(answer *kithtest.Response) bool {
	require.Less(g.t, answer.Status, 500, answer.String())
	return answer.Status < 300
}

func (g *game) logIn(org *kithtest.Org, p *person, address string) bool {
	answer := logInWith(org, address, p.password)
	g.tell("  ", p.tag, "logs in with", address, answer.Status)
	if g.succeeds(answer) {
		g.admit(org, p, answer)
		return true
	}
	return g.finish(org, p, answer.Get("details"))
}
