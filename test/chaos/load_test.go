package chaos_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/test/kithtest"
)

// erasedName is the last name of everyone who gets erased.
const erasedName = "Vergissmeinnicht"

// load sends requests as a careful client does: under an idempotency key, to either API, until one answers.
type load struct {
	t    *testing.T
	k    *kithtest.Kith
	org  *kithtest.Org
	urls []string
	// importer is another organisation, because an erasure withdraws the imports of its own.
	importer *kithtest.Org
	// told holds the IDs of the memberships whose renewal the webhook has reported.
	told sync.Map

	acknowledged, repeated atomic.Int64

	mu     sync.Mutex
	checks []func() // one for each promise that Kith has made
	done   map[string]int
}

type work struct {
	run   func()
	pause time.Duration
}

func newLoad(t *testing.T, k *kithtest.Kith, urls []string) *load {
	return &load{t: t, k: k, org: k.NewOrg(t), importer: k.NewOrg(t), urls: urls, done: map[string]int{}}
}

func (l *load) kinds() []work {
	plan := l.org.Create("products", JSON{
		"name": "Weekly", "kind": "membership", "price": 300, "interval": "week", "interval_count": 1,
	})
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		l.told.Store(gjson.GetBytes(body, "data.id").String(), true)
	}))
	l.t.Cleanup(receiver.Close)
	l.org.Create("webhooks", JSON{"url": receiver.URL, "events": []string{"membership.renewed"}})
	l.org.Create("automations", JSON{"name": "Thanks", "active": true, "definition": JSON{
		"trigger": JSON{"kind": "event", "event": "membership.renewed"},
		"steps":   []JSON{{"message": JSON{"channel": "email", "text": "Thank you"}}},
	}})
	return []work{
		{l.updates, 50 * time.Millisecond}, {l.walletWrites, 50 * time.Millisecond}, {l.merge, time.Second},
		{l.erasure, time.Second},
		{func() { l.renewal(plan) }, time.Second}, {func() { l.list(l.importer) }, 10 * time.Second},
	}
}

// isAhead reports whether the workers are far behind. On a slow machine the load would otherwise pile up more work than
// they can finish in the time that the checks allow.
func (l *load) isAhead() bool {
	const backlog = `
		SELECT (SELECT count(*) FROM erasures WHERE status <> 'completed') + (SELECT count(*) FROM outbox)
			+ (SELECT count(*) FROM messages WHERE status = 'queued')`
	var waiting int
	// PostgreSQL may be down, and requests are to meet that.
	return l.k.SQL.QueryRow(l.t.Context(), backlog).Scan(&waiting) == nil && waiting > 60
}

func (l *load) expect(kind string, check func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.done[kind]++
	l.checks = append(l.checks, check)
}

func (l *load) updates() {
	const n = 20
	id := l.customer("Updated")
	for i := range n {
		document := kithtest.Document("customers", JSON{"company": strconv.Itoa(i)})
		document["data"].(JSON)["id"] = id
		l.send(l.org, http.MethodPatch, "customers/"+id, document)
	}
	l.expect("runs of updates", func() {
		l.org.Get("/api/v1/customers/" + id).Is(200).Has(JSON{"data.attributes.company": strconv.Itoa(n - 1)})
		assert.Equal(l.t, 1+n, l.k.Count(l.t, "audit_entries WHERE entity_id = $1", id))
	})
}

func (l *load) walletWrites() {
	id, sum := l.customer("Credited"), 0
	for i := range 20 {
		amount := []int{1000 + i, -700}[i%2]
		l.credit(id, amount)
		sum += amount
	}
	l.expect("runs of wallet writes", func() { l.hasBalance(id, sum) })
}

func (l *load) merge() {
	source, target := l.customer("Source"), l.customer("Target")
	l.credit(source, 120)
	l.credit(target, 3)
	l.send(l.org, http.MethodPost, "customers/"+source+"/merge", JSON{"referenceId": target})
	l.expect("merges", func() {
		l.await("merges WHERE source_id = $1 AND status = 'completed'", source)
		l.hasBalance(target, 123)
		assert.Zero(l.t, l.k.Count(l.t, "customers WHERE id = $1", source))
	})
}

func (l *load) erasure() {
	customer := l.customer(erasedName)
	l.credit(customer, 50)
	id := l.create(l.org, "erasures", JSON{"immediate": true}, of(customer))
	l.expect("erasures", func() {
		l.org.AwaitErasure(id)
		assert.Equal(l.t, 1, l.k.Count(l.t, "erasures WHERE customer_id = $1", customer))
	})
}

// renewal moves a new membership one period into the past, as a restore would. Its run sleeps on until the
// reconciler wakes it.
func (l *load) renewal(plan string) {
	customer := l.customer("Member")
	l.credit(customer, 1000)
	id := l.create(l.org, "plan-subscriptions", JSON{"collection": "wallet"}, of(customer),
		kithtest.To("product", "products", plan))
	l.insist("backdating", func(ctx context.Context) error {
		_, err := l.k.SQL.Exec(
			ctx,
			`WITH moved AS (UPDATE memberships SET starts_on = starts_on - 7, anchor = anchor - 7, period_from = period_from - 7,
			renews_on = renews_on - 7 WHERE id = $1 AND starts_on > current_date - 3 RETURNING id)
			UPDATE orders SET period_from = period_from - 7, period_to = period_to - 7 WHERE membership_id IN (SELECT id FROM moved)`,
			id,
		)
		return err
	})
	l.expect("renewals", func() {
		l.await("memberships WHERE id = $1 AND renews_on > current_date + 3", id)
		l.hasBalance(customer, 1000-2*300)
		l.await("journeys WHERE customer_id = $1 AND status = 'completed'", customer)
		assert.Equal(l.t, 1, l.k.Count(l.t, "messages m JOIN journeys j USING (customer_id) WHERE customer_id = $1 "+
			"AND m.template = ''", customer))
		kithtest.Eventually(l.t, "the webhook for "+id, func() bool {
			_, told := l.told.Load(id)
			return told
		})
	})
}

func (l *load) list(org *kithtest.Org) {
	const rows = 3000
	batch, file := kithtest.Unique(), bytes.NewBufferString("First name,Last name,Email\n")
	for i := range rows {
		fmt.Fprintf(file, "Row %d,%s,%d@%[2]s.example.com\n", i, batch, i)
	}
	id := l.create(org, "imports", JSON{})
	// An upload whose answer was lost has been taken, so its repeat may be refused.
	l.send(org, http.MethodPut, "imports/"+id+"/file", file.Bytes(), http.StatusConflict)
	for l.send(org, http.MethodGet, "imports/"+id, nil).Get("data.attributes.status").String() == "analysing" &&
		!l.t.Failed() {
		pause(l.t.Context(), 300*time.Millisecond)
	}
	l.send(org, http.MethodPost, "imports/"+id+"/commit", nil)
	l.expect("imports", func() {
		l.await("imports WHERE id = $1 AND status = 'completed'", id)
		assert.Equal(l.t, rows, l.k.Count(l.t, "customers WHERE org_id = $1 AND last_name = $2", org.OrgID, batch))
	})
}

func of(customer string) kithtest.Link { return kithtest.To("customer", "customers", customer) }

func (l *load) customer(name string) string {
	return l.create(l.org, "customers", JSON{
		"given_name": kithtest.Unique(), "family_name": name, "email": kithtest.Email(),
	})
}

func (l *load) credit(customer string, amount int) {
	l.create(l.org, "wallet-transactions", JSON{"amount": amount, "reason": "adjustment"}, of(customer))
}

func (l *load) hasBalance(customer string, balance int) {
	l.org.Get("/api/v1/customers/" + customer + "/wallet").Is(200).Has(JSON{"data.attributes.balance": balance})
}

func (l *load) await(from, id string) {
	kithtest.Eventually(l.t, from+" for "+id, func() bool { return l.k.Count(l.t, from, id) == 1 })
}

func (l *load) create(org *kithtest.Org, typ string, attributes JSON, links ...kithtest.Link) string {
	return l.send(org, http.MethodPost, typ, kithtest.Document(typ, attributes, links...)).Get("data.id").String()
}

func (l *load) send(org *kithtest.Org, method, path string, body any, tolerated ...int) (answer gjson.Result) {
	header := http.Header{
		"Authorization":   {"Bearer " + org.Token},
		"Idempotency-Key": {kithtest.Unique()},
		"Content-Type":    {"application/octet-stream"},
	}
	content, isFile := body.([]byte)
	if !isFile && body != nil {
		content, _ = json.Marshal(body)
		header.Set("Content-Type", "application/json")
	}
	l.insist(method+" "+path, func(ctx context.Context) error {
		url := l.urls[int(l.acknowledged.Load()+l.repeated.Load())%len(l.urls)] + "/api/v1/" + path + "?o=" + org.OrgID
		status, text, err := exchange(ctx, method, url, header, content)
		switch {
		case err != nil || status >= http.StatusInternalServerError:
			l.repeated.Add(1)
			return fmt.Errorf("%d %s: %w", status, text, err)
		case status >= http.StatusBadRequest:
			assert.Contains(l.t, tolerated, status, "%s %s: %s", method, path, text)
		}
		l.acknowledged.Add(1)
		answer = gjson.Parse(text)
		return nil
	})
	return answer
}

// insist repeats an attempt until it succeeds.
func (l *load) insist(what string, attempt func(context.Context) error) {
	ctx, cancel := context.WithTimeout(l.t.Context(), 2*time.Minute)
	defer cancel()
	for err := attempt(ctx); err != nil && !l.t.Failed(); err = attempt(ctx) {
		assert.NoError(l.t, ctx.Err(), "%s: %v", what, err)
		pause(ctx, 100*time.Millisecond)
	}
}

func (l *load) ready(url string) bool {
	_, text, _ := exchange(l.t.Context(), http.MethodGet, url+"/readyz", http.Header{}, nil)
	return strings.Contains(text, `"ok"`) && !strings.Contains(text, "down")
}

func exchange(
	ctx context.Context, method, url string, header http.Header, body []byte,
) (status int, text string, err error) {
	request, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return 0, "", err
	}
	request.Header = header
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	return response.StatusCode, string(answer), err
}
