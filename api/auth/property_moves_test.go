package auth_test

import (
	"slices"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/test/kithtest"
)

// holder returns whose address is typed for a person: mostly their own.
func (g *game) holder(p *person) *person { return pick(g, []*person{p, pick(g, g.people)}) }

func (g *game) email(p *person) string { return pick(g, g.holder(p).emails) }

func (g *game) phoneOrNone(p *person) string {
	return pick(g, []string{"", g.holder(p).phone, g.holder(p).phone})
}

// records returns an organisation's customers, oldest first.
func (*game) records(org *kithtest.Org) []string {
	return org.Get("/api/v1/customers?sort=created_at").Texts("data.#.id")
}

func (g *game) session(org *kithtest.Org, p *person) *kithtest.Customer {
	for _, v := range slices.Backward(g.visits) {
		if v.by == p && v.org == org {
			return v.Customer
		}
	}
	return nil
}

func (g *game) signUp(org *kithtest.Org, p *person) {
	email, phone := g.email(p), g.phoneOrNone(p)
	form := kithtest.SignUpForm(JSON{"email": email, "phone": phone, "password": p.password})
	answer := org.Anonymous().Post(register, form)
	g.tell("  signs up with", email, phone, answer.Status)
	if !g.succeeds(answer) {
		return
	}
	p.remember(email)
	p.remember(phone)
	if answer.Status == 202 {
		g.finish(org, p, gjson.Parse(answer.Body))
		return
	}
	g.admit(org, p, answer)
}

// enter has the desk make a record.
func (g *game) enter(org *kithtest.Org, p *person) {
	record := JSON{"email": g.email(p), "mobile": g.phoneOrNone(p), "tags": []string{p.tag}}
	record["kind"] = pick(g, []string{"customer", "customer", "dependent"})
	answer := org.TryCreate("customers", record)
	g.tell("  staff enter", record, g.succeeds(answer), answer.Text("data.id"))
}

func (g *game) verify(org *kithtest.Org, p *person) {
	c, address := g.session(org, p), pick(g, p.addresses())
	if c == nil {
		return
	}
	path := "/api/mobile/v1/profile/" + mediumOf(address)
	if !g.succeeds(c.Put(path, JSON{"new_" + mediumOf(address): address})) {
		return
	}
	_, code := g.codeFor(org, p, address)
	if g.succeeds(c.Post(path+"/verify", JSON{"otp": code})) {
		g.tell("  verifies", address)
		p.prove(address)
	}
}

func (g *game) changePhone(org *kithtest.Org, p *person) {
	c, phone := g.session(org, p), pick(g, g.people).phone
	if c == nil {
		return
	}
	old := c.Get(profilePath).Text("phone")
	if g.succeeds(c.Put(profilePath, JSON{"phone": phone})) {
		g.tell("  changes the number to", phone)
		g.oldPhones[c.ID] = append(g.oldPhones[c.ID], old)
	}
}

func (g *game) reset(org *kithtest.Org, p *person) {
	address := pick(g, p.addresses())
	forgot(org, address)
	_, code := g.codeFor(org, p, address) // it may be an old one
	answer := org.Anonymous().
		Post(passwords+"/reset", JSON{mediumOf(address): address, "code": code, "new_password": p.password})
	g.tell("  resets with", address, answer.Status)
	if g.succeeds(answer) {
		p.prove(address)
		require.True(g.t, g.logIn(org, p, address), "a reset lets nobody in")
	}
}

// edit has the desk change an address. With a new email address they take the record to be the person's.
func (g *game) edit(org *kithtest.Org, p *person) {
	records := g.records(org)
	if len(records) == 0 {
		return
	}
	id, change := pick(g, records), pick(g, []JSON{{"email": g.email(p)}, {"mobile": g.phoneOrNone(p)}})
	before := org.Get("/api/v1/customers/" + id)
	if email, set := change["email"]; set && !slices.Contains([]any{"", email}, any(before.Text(emailPath))) {
		change["tags"] = append(before.Texts("data.attributes.tags"), p.tag)
	}
	after := org.Update("customers", id, change)
	g.tell("  staff change", id, change, after.Status)
	if g.succeeds(after) && after.Text(phonePath) != before.Text(phonePath) {
		delete(g.oldPhones, id)
	}
}

const emailPath, phonePath = "data.attributes.email", "data.attributes.mobile"

// importRow imports a row for the person, mostly with an address that some record has.
func (g *game) importRow(org *kithtest.Org, p *person) {
	addresses := []string{g.email(p) + "," + g.phoneOrNone(p)}
	if records := g.records(org); len(records) > 0 {
		record := org.Get("/api/v1/customers/" + pick(g, records))
		addresses = append(addresses, record.Text(emailPath)+",", record.Text(emailPath)+","+p.phone,
			","+record.Text(phonePath))
	}
	row, mode := pick(g, addresses)+","+p.tag, pick(g, []string{"fill", "fill", "overwrite"})
	run := org.DryRun([]byte("email,mobile,tags\n"+row+"\n"), JSON{"mode": mode})
	if run.Get("data.attributes.planned.created").Int()+run.Get("data.attributes.planned.updated").Int() > 0 {
		g.tell("  staff import", row, mode, run.Commit().Get("data.attributes.committed"))
	}
}

func (g *game) merge(org *kithtest.Org, _ *person) {
	records := g.records(org)
	if len(records) < 2 {
		return
	}
	g.random.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
	source, target, choices := records[0], records[1], JSON{}
	for _, field := range []string{"email", "mobile", "account_id"} {
		if g.random.IntN(3) == 0 {
			choices[field] = "source"
		}
	}
	org.Post("/api/v1/customers/"+source+"/merge", JSON{"referenceId": target, "choices": choices}).Is(200)
	g.tell("  staff merge", source, "into", target, choices)
	g.oldPhones[target] = append(g.oldPhones[target], g.oldPhones[source]...)
}

func (g *game) erase(org *kithtest.Org, _ *person) {
	if records := g.records(org); len(records) > 0 {
		id, immediate := pick(g, records), g.random.IntN(4) == 0
		g.tell("  staff erase", id, "at once:", immediate)
		org.Create("erasures", JSON{"immediate": immediate}, kithtest.To("customer", "customers", id))
	}
}

// restore also has everyone try the restored record with all that they have typed.
func (g *game) restore(org *kithtest.Org, _ *person) {
	scheduled := org.Get("/api/v1/erasures?filter[status]=scheduled&sort=created_at").Texts("data.#.id")
	if len(scheduled) == 0 {
		return
	}
	answer := org.Post("/api/v1/erasures/"+pick(g, scheduled)+"/restore", nil)
	g.tell("  staff restore", answer.Text("data.relationships.customer.data.id"), answer.Status)
	if !g.succeeds(answer) {
		return
	}
	for _, p := range g.people {
		for _, address := range p.typed {
			g.logIn(org, p, address)
		}
	}
}
