package web_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestTheBarAdvancesASandbox(t *testing.T) {
	o := kithtest.NewSandbox(t)
	admin := staffVisitor(t, o, o.Credentials.AdminEmail, o.Credentials.AdminPassword)
	for _, path := range []string{"/admin/dashboard", "/admin/roster", "/admin/settings", "/admin/customers"} {
		admin.get(path).is(200).says("Sandbox").says("+30 days")
	}
	start := o.Now()
	admin.post("/admin/clock/jump?days=30").is(200).says("Sandbox clock")
	o.AwaitClock()
	assert.WithinDuration(t, start.AddDate(0, 0, 30), o.Now(), 2*time.Hour)

	admin.get("/admin/clock").says("all that was due has been done")
	admin.post("/admin/clock/send/advance", "to", "2020-01-01T12:00").says("cannot go back")
	nextYear := start.AddDate(1, 0, 0).Format("2006")
	admin.post("/admin/clock/send/advance", "to", nextYear+"-06-15T12:00").is(200)
	o.AwaitClock()
	assert.Equal(t, nextYear+"-06-15 10", o.Now().UTC().Format("2006-01-02 15"))
	assert.Contains(t, admin.get("/admin/roster").HTML, nextYear+"-06-1", "the roster opens on the sandbox's day")
	admin.get("/admin/audit").is(200)

	desk := staffVisitor(t, o, o.Staff(actor.FrontDesk).Email, kithtest.Password)
	assert.NotContains(t, desk.get("/admin/customers").says("Sandbox").text(), "+30 days")
	desk.post("/admin/clock/jump?days=1").is(403)

	ordinary := o.Kith.NewOrg(t)
	owner := staffVisitor(t, ordinary, ordinary.Credentials.AdminEmail, ordinary.Credentials.AdminPassword)
	assert.NotContains(t, owner.get("/admin/customers").is(200).text(), "Sandbox")
	owner.get("/admin/clock").is(404)
}
