package bench_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/session"
	"github.com/kith-crm/kith/test/kithtest"
)

// renderPages times the admin's customer list and customer page.
func (s *studio) renderPages(b *testing.B) {
	var cookie string
	admin := kithtest.Query[uuid.UUID](b, s.Kith, "SELECT id FROM staff WHERE role = 'admin'")[0]
	s.admin(b).Tx(func(tx *postgres.Tx) error {
		tokens, err := session.StartForStaff(tx, admin)
		cookie = "kith_session=" + session.Cookie(s.Kith.App.DB, tx.Actor.OrgID, tokens.SessionID)
		return err
	})
	const times = 100
	names := kithtest.Query[string](b, s.Kith, "SELECT last_name FROM customers ORDER BY random() LIMIT $1", times)
	id := func(i int) string { return s.ids[i%len(s.ids)].String() }
	for _, page := range []struct {
		name string
		path func(i int) string
	}{
		{"list", func(i int) string { return "?before=" + id(i) }},
		{"filtered", func(i int) string { return "?tags=VIP&city=Z%C3%BCrich&visit=gte-90&before=" + id(i) }},
		{"rare tag", func(int) string { return "?tags=Founder" }},
		{"search", func(i int) string { return "?q=" + url.QueryEscape(names[i%len(names)]) }},
		{"customer", func(i int) string { return "/" + id(i) }},
		{"registrations", func(i int) string { return "/" + id(i) + "/registrations" }},
	} {
		b.Run(page.name, func(b *testing.B) {
			browser := s.admin(b).Anonymous().With("Cookie", cookie)
			sample(b, times, func(i int) {
				browser.Get("/admin/customers" + page.path(i)).Is(http.StatusOK).Says("/admin/logout")
			})
		})
	}
}
