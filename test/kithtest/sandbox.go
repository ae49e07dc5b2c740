package kithtest

import (
	"testing"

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
