package web_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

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
	health(org).says("Everything is on time.").says("Kith makes no backups by itself here.")
	k.Exec(t, `
		INSERT INTO backups VALUES ('a', true, 'stored', now() - interval '1 day', '2099-01-01'),
			('b', true, 'failed', now(), '2099-01-01');
		INSERT INTO restores VALUES (gen_random_uuid(), now() - interval '1 day', now() + interval '1 minute', true, true)`)
	k.Exec(t, "INSERT INTO skipped_numbers VALUES ($1, 'INV-2031', 7, 1000009)", org.OrgID)
	health(org).says("The last backup has failed.").says("Newest backup").says("What was entered in between is lost.").
		says("The numbers INV-2031-000007 to INV-2031-1000009 are left out")
	assert.NotContains(t, health(neighbour).HTML, "INV-2031")

	k.Exec(t, "UPDATE erasures SET due_at = now() - interval '3 days'")
	health(org).says("Some work is late.").says("Erasure")
	health(neighbour).says("Everything is on time.")

	k.RunWorker(t)
	kithtest.Eventually(t, "the erasure", func() bool { return k.Count(t, "erasures WHERE status = 'completed'") == 1 })
	health(org).says("Everything is on time.")
}
