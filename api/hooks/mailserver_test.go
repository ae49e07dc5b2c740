package hooks_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestAnOrganisationsMailServerMustBePublicUnlessAllowed(t *testing.T) {
	t.Parallel()
	server := kithtest.NewSMTP(t)
	account := JSON{
		"kind":     "smtp",
		"settings": JSON{"url": strings.TrimPrefix(server.Settings[0], "KITH_SMTP_URL="), "from": "studio@example.org"},
	}

	org := kithtest.Shared(t).NewOrg(t)
	org.Create("message-providers", account)
	jane := org.SignUp()
	org.AwaitCommunication(notice(org, jane, "email"), "failed").Has(JSON{"data.attributes.reason": "private_address"})
	assert.Empty(t, server.Mails(jane.Email))

	org = kithtest.Start(t, "KITH_EGRESS_ALLOWED=127.0.0.1/32").NewOrg(t)
	org.Create("message-providers", account)
	jane = org.SignUp()
	org.AwaitCommunication(notice(org, jane, "email"), "sent").Has(JSON{"data.attributes.provider": "smtp"})
	assert.Len(t, server.Mails(jane.Email), 1)
}
