package web_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestLoggingInKeepsInputAndNeedsItsToken(t *testing.T) {
	o := kithtest.NewOrg(t)
	v := newVisitor(t, o)
	login := v.get("/admin?o=" + o.OrgID).is(http.StatusOK).says("Log in")
	assert.Contains(t, login.Header.Get("Content-Security-Policy"), "default-src 'none'")

	refused := v.post("/admin/login", "email", o.Credentials.AdminEmail, "password", "not the password").
		is(http.StatusUnauthorized).
		says("Invalid email")
	assert.Contains(t, refused.HTML, `value="`+o.Credentials.AdminEmail)
	assert.NotContains(t, refused.HTML, "not the password")

	v.csrf = "stale"
	v.post("/admin/login", "email", o.Credentials.AdminEmail, "password", o.Credentials.AdminPassword).
		is(http.StatusForbidden)
	v.post("/admin/language", "language", "de").says("Anmelden")
}
