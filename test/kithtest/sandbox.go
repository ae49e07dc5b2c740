package kithtest

import (
	"net/http"
	"testing"
	"time"

	"github.com/kith-crm/kith/internal/tenant/onboarding"
)

// NewSandbox is NewOrg for an organisation with a clock of its own.
func NewSandbox(t *testing.T) *Org {
	t.Helper()
	t.Parallel()
	return Shared(t).NewSandbox(t)
}

// NewSandbox returns a new organisation with a clock of its own.
func (k *Kith) NewSandbox(t testing.TB) *Org {
	t.Helper()
	plan := onboarding.Default
	plan.Sandbox = true
	return k.newOrg(t, plan)
}

// Now returns the organisation's time.
func (o *Org) Now() time.Time {
	o.T.Helper()
	return o.Get("/api/v1/clock").Is(http.StatusOK).Get("now").Time()
}

// Advance lets days pass in a sandbox, and returns when all that fell due has been done.
func (o *Org) Advance(days int) {
	o.T.Helper()
	o.Post("/api/v1/clock/advance", JSON{"days": days}).Is(http.StatusAccepted)
	o.AwaitClock()
}

// AdvanceTo is Advance to a moment.
func (o *Org) AdvanceTo(moment time.Time) {
	o.T.Helper()
	o.Post("/api/v1/clock/advance", JSON{"to": moment}).Is(http.StatusAccepted)
	o.AwaitClock()
}

// AwaitClock waits until an advance has ended.
func (o *Org) AwaitClock() {
	o.T.Helper()
	Eventually(o.T, "the clock", func() bool {
		return o.Get("/api/v1/clock").Is(http.StatusOK).Text("status") == "ready"
	})
}
