package api_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/99designs/gqlgen/graphql/introspection"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func query(c kithtest.Client, text string, variables JSON) *kithtest.Response {
	c.T.Helper()
	return c.Post("/graphql", JSON{"query": text, "variables": variables})
}

func answered(r *kithtest.Response, t *testing.T) *kithtest.Response {
	t.Helper()
	require.False(t, r.Is(200).Get("errors").Exists(), r.String())
	return r
}

// countStatements puts a relay before an installation's PostgreSQL, and returns the setting that uses it.
func countStatements(t *testing.T, k *kithtest.Kith, count *atomic.Int64) (setting string) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", stack.Address(0))
	require.NoError(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	server := stack.Address(int(k.SQL.Config().ConnConfig.Port))
	relay := func(client net.Conn) {
		defer client.Close()
		upstream, err := new(net.Dialer).DialContext(t.Context(), "tcp", server)
		if err != nil {
			return
		}
		defer upstream.Close()
		go func() { _, _ = io.Copy(client, upstream) }()
		// A message is its kind and its length, which counts itself. The first one has no kind.
		messages, head := io.TeeReader(client, upstream), make([]byte, 5)
		asAdmin, commit := false, "none" // the outbox is polled on the same connections
		for _, err = io.ReadFull(messages, head[1:]); err == nil; _, err = io.ReadFull(messages, head) {
			if head[0] == 'E' && asAdmin { // execute
				count.Add(1)
			}
			body, _ := io.ReadAll(io.LimitReader(messages, int64(binary.BigEndian.Uint32(head[1:]))-4))
			if name, _, found := strings.Cut(string(body), "\x00COMMIT"); head[0] == 'P' && found { // prepare
				commit = name
			} else if head[0] == 'B' { // bind
				asAdmin = (asAdmin || strings.Contains(string(body), "admin")) &&
					!strings.Contains(string(body), commit)
			}
		}
	}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go relay(client)
		}
	}()
	return "KITH_DATABASE_URL=" + strings.Replace(k.App.Config.DatabaseURL, server, listener.Addr().String(), 1)
}

func TestAPageTakesTheSameStatementsWhateverItsSize(t *testing.T) {
	t.Parallel()
	k, statements := kithtest.Install(t), new(atomic.Int64)
	k.Spawn(t, "api", countStatements(t, k, statements))
	org := k.NewOrg(t)
	ten := org.Create("products", JSON{"name": "Ten", "kind": "pass", "price": 100, "credits": 10})
	for i := range 50 {
		parent := org.Create("customers", JSON{"given_name": "Parent", "email": kithtest.Email()})
		org.Create("wallet-transactions", JSON{"amount": i + 1, "reason": "top_up"},
			kithtest.To("customer", "customers", parent))
		answered(query(org.Client,
			`mutation($c: ID!, $p: ID!) { grantPass(input: {customerId: $c, productId: $p}) { id } }`,
			JSON{"c": parent, "p": ten}), t)
		child := org.Create("customers", JSON{"given_name": fmt.Sprint("Child ", i), "email": kithtest.Email()})
		org.Create("guardianships", JSON{}, kithtest.To("dependent", "customers", child),
			kithtest.To("guardian", "customers", parent))
	}
	page := func(first int) (*kithtest.Response, int64) {
		before := statements.Load()
		r := answered(query(org.Client,
			`query($first: Int!) { customers(first: $first) { totalCount nodes { fullName customFields
			wallet { balance credits } entitlements { passes { creditsLeft } memberships { status } } consents { purpose granted }
			dependents { firstName wallet { balance } } timeline(first: 3) { nodes { action snapshot } } } } }`,
			JSON{"first": first}), t)
		return r, statements.Load() - before
	}
	page(2) // fills the caches
	_, few := page(2)
	all, many := page(100)
	assert.Positive(t, few)
	assert.Equal(t, few, many)
	all.Has(JSON{
		"data.customers.totalCount":                                 100,
		"data.customers.nodes.98.wallet":                            JSON{"balance": 50, "credits": 10},
		"data.customers.nodes.98.dependents.#.firstName":            []string{"Child 49"},
		"data.customers.nodes.98.entitlements.passes.#.creditsLeft": []int{10},
		"data.customers.nodes.99.wallet.balance":                    0,
		"data.customers.nodes.98.timeline.nodes.#":                  3,
	})
}

func TestCursorsVisitEveryCustomerOnce(t *testing.T) {
	org := kithtest.NewOrg(t)
	var want []string
	for i := range 5 {
		want = append(want, org.Create("customers", JSON{
			"given_name":  "Ada",
			"family_name": "Zimmermann",
			"city":        []string{"Bern", "Chur"}[i%2],
			"email":       kithtest.Email(),
		}))
	}
	for arguments, expected := range map[string][]string{
		``: want, `search: "zimmerman"`: want, `filter: [{name: "city", value: "Chur"}]`: {want[1], want[3]},
	} {
		var got []string
		for variables, more := (JSON{}), true; more; {
			r := answered(query(org.Client, `query($after: String) { customers(first: 2, after: $after, `+arguments+
				`) { edges { node { id } } pageInfo { hasNextPage endCursor } } }`, variables), t)
			got = append(got, r.Texts("data.customers.edges.#.node.id")...)
			variables["after"] = r.Text("data.customers.pageInfo.endCursor")
			more = r.Get("data.customers.pageInfo.hasNextPage").Bool()
		}
		assert.Equal(t, expected, got, arguments)
	}
}

func TestASegmentListsItsMembers(t *testing.T) {
	org := kithtest.NewOrg(t)
	inside, _ := org.SignUp(), org.SignUp()
	id := org.Create("segments", JSON{"name": "Picked", "is_dynamic": false})
	org.Post("/api/v1/segments/"+id+"/members", JSON{"add": []string{inside.ID}}).Is(200)
	const text = `query($id: ID!) { segments { nodes { name members { totalCount nodes { id } } } } segment(id: $id) { name } }`
	answered(query(org.Client, text, JSON{"id": id}), t).Has(JSON{
		"data.segment.name":                             "Picked",
		`data.segments.nodes.#(name=="Picked").members`: JSON{"totalCount": 1, "nodes": []JSON{{"id": inside.ID}}},
	})
	answered(query(org.Kith.NewOrg(t).Client, text, JSON{"id": id}), t).Has(JSON{"data.segment": nil})
}

const adjust = `mutation($key: String!, $id: ID!, $amount: Long!) {
	adjustWallet(idempotencyKey: $key, input: {customerId: $id, amount: $amount, reason: "goodwill"}) { id customer { wallet { balance } } } }`

func TestAnAdjustmentIsMadeOnce(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	variables := JSON{"key": "k", "id": jane.ID, "amount": 500}
	kithtest.AtOnce(5, func(int) *kithtest.Response { return query(org.Client, adjust, variables) })
	answered(query(org.Client, adjust, variables), t).Has(JSON{"data.adjustWallet.customer.wallet.balance": 500})
	assert.NotEmpty(t,
		query(org.Client, adjust, JSON{"key": "k", "id": jane.ID, "amount": 501}).Text("errors.0.message"))
	assert.NotEmpty(t,
		query(org.Client, adjust, JSON{"key": "overdraft", "id": jane.ID, "amount": -501}).Text("errors.0.message"))

	plan := org.Create("products", JSON{
		"name": "Monthly", "kind": "membership", "price": 200, "interval": "month", "interval_count": 1,
	})
	for range 2 {
		answered(query(
			org.Client,
			`mutation($c: ID!, $p: ID!) { grantMembership(idempotencyKey: "m", input: {customerId: $c, productId: $p, collection: "wallet"}) { status } }`,
			JSON{"c": jane.ID, "p": plan},
		), t).Has(JSON{"data.grantMembership.status": "active"})
	}
	org.Get("/api/v1/customers/" + jane.ID + "/wallet").Has(JSON{"data.attributes.balance": 300})
}

func TestGraphQLAndRESTAgreeOnWhoSeesAndDoesWhat(t *testing.T) {
	org := kithtest.NewOrg(t)
	north, south := org.Create("outlets", JSON{"name": "North"}), org.Create("outlets", JSON{"name": "South"})
	callers := map[string]kithtest.Client{
		"customer": org.As(org.SignUp().Token),
		"other organisation": org.Kith.NewOrg(t).
			Client,
		"anonymous":         org.Anonymous(),
		"foreign token":     org.As(org.Kith.NewOrg(t).Token),
		"desk in the south": org.Staff(actor.FrontDesk, south).Client,
	}
	for _, role := range actor.Staff {
		callers[string(role)] = org.Staff(role).Client
	}
	id := org.Create("customers", JSON{"given_name": "Nora", "email": kithtest.Email(), "outlet_ids": []string{north}})
	for name, caller := range callers {
		list := caller.Get("/api/v1/customers")
		graph := query(caller, `query($id: ID!) { customers { nodes { id } } customer(id: $id) { id } }`,
			JSON{"id": id})
		if graph.Status == 200 {
			assert.ElementsMatch(t, list.Is(200).Texts("data.#.id"), graph.Texts("data.customers.nodes.#.id"), name)
			assert.Equal(t, caller.Get("/api/v1/customers/"+id).Text("data.id"), graph.Text("data.customer.id"), name)
		} else {
			assert.Equal(t, list.Status, graph.Status, name)
		}
		created := caller.TryCreate("wallet-transactions", JSON{"amount": 1, "reason": "goodwill"},
			kithtest.To("customer", "customers", id))
		assert.Equal(t, created.Status == 201,
			query(caller, adjust, JSON{"key": name, "id": id, "amount": 1}).Get("data.adjustWallet.id").Exists(), name)
	}
}

func TestQueriesBeyondTheLimitsAreRefused(t *testing.T) {
	org := kithtest.NewOrg(t)
	assert.Greater(t,
		answered(query(org.Client, introspection.Query, nil), t).Get("data.__schema.types.#").Int(), int64(20))
	for text, cause := range map[string]string{
		"{ customers { nodes {" + strings.Repeat(" dependents {", 9) + " id" + strings.Repeat(" }", 12): "10 levels",
		"{ customers(first: 200) { nodes { timeline(first: 200) { nodes { id action subject } } } } }":  "complexity",
		"{ customers { nodes { " + strings.Repeat("id ", 1001) + "} } }":                                "1000 fields",
		"{ customers(first: 201) { totalCount } }":                                                      "200",
		`{ customers(after: "nonsense") { totalCount } }`:                                               "after",
		`{ customers(filter: [{name: "shoe", value: "9"}]) { totalCount } }`:                            "shoe",
		"{ customers { nodes { password } } }":                                                          "password",
		"{ customers {":                                                                                 "Expected",
	} {
		assert.Contains(t, query(org.Client, text, nil).Text("errors.0.message"), cause)
	}
	// Size is judged before validity, which is what costs time, and in every part of the document.
	wide := strings.Repeat("unknown ", 900)
	for text, cause := range map[string]string{
		"{ " + wide + wide + "}": "1000 fields",
		"{ __typename } fragment unused on Query { " + wide + wide + "}":                         "1000 fields",
		"{ ...loop } fragment loop on Query { ...loop }":                                         "1000 fields",
		"query a { ...f } query b { ...f } query c { ...f } fragment f on Query { " + wide + "}": "3000 fields in all",
	} {
		assert.Contains(t, query(org.Client, text, nil).Text("errors.0.message"), cause)
	}
}
