package web_test

import (
	"testing"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestTheHealthPageShowsAnAdminTheirOwnOverdueWork(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t)
	k.RunAPI(t)
	org, neighbour := k.NewOrg(t), k.NewOrg(t)
	health := func(o *kithtest.Org) page {
		return staffVisitor(t, o, o.Credentials.AdminEmail, o.Credentials.AdminPassword).get("/admin/health").is(200)
	}
	org.Create("erasures", nil, org.SignUp().Link())
	health(org).says("Everything is on time.")

	k.Exec(t, "UPDATE erasures SET due_at = now() - interval '3 days'")
	health(org).says("Some work is late.").says("Erasure")
	health(neighbour).says("Everything is on time.")

	k.RunWorker(t)
	kithtest.Eventually(t, "the erasure", func() bool { return k.Count(t, "erasures WHERE status = 'completed'") == 1 })
	health(org).says("Everything is on time.")
}
