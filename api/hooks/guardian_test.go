package hooks_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

func dependentOf(org *kithtest.Org, name string, guardians ...*kithtest.Customer) *kithtest.Customer {
	child := &kithtest.Customer{ID: org.Create("customers", JSON{"given_name": name, "kind": "dependent"})}
	for _, guardian := range guardians {
		org.Create("guardianships", nil, kithtest.To("guardian", "customers", guardian.ID),
			kithtest.To("dependent", "customers", child.ID))
	}
	return child
}

func TestADependentsMessagesReachTheGuardian(t *testing.T) {
	org := kithtest.NewOrg(t)
	mother, father := subscriber(org, JSON{"language": "de"}), org.SignUp()
	lena, tim := dependentOf(org, "Lena", mother, father), dependentOf(org, "Tim", mother, father)
	assertDropped(org, notice(org, dependentOf(org, "Alone"), "email"), "no_address")

	org.AwaitCommunication(notice(org, lena, "email"), "sent").
		Has(JSON{"data.attributes.to": mother.Email, "data.attributes.guardian_id": mother.ID})
	org.AwaitCommunication(notice(org, lena, "sms"), "sent").Has(JSON{"data.attributes.to": mother.Phone})
	assert.Empty(t, org.Messages(father.Email))

	// An invoice comes in the guardian's language, with its PDF.
	product := org.Create("products", JSON{"name": "Camp", "kind": "pass", "price": 123450, "credits": 5})
	org.Create("orders", JSON{"payments": []JSON{{"method": "invoice"}}}, lena.Link(),
		kithtest.To("product", "products", product))
	assert.Regexp(t, `bis am \d+\. \pL+ 20\d\d\.`, org.AwaitMessage(mother.Email, "Bitte bezahlen Sie CHF 1’234.50"))
	file := org.Messages(mother.Email)[0].Get("attachments.0")
	assert.Regexp(t, `^INV-.*\.pdf$`, file.Get("name").Str)
	assert.True(t, strings.HasPrefix(file.Get("content").Str, "JVBERi"), "a PDF, in base64")

	// A message to everyone comes once to a family, whether or not the guardian is among them.
	for _, recipients := range [][]string{{lena.ID, tim.ID}, {lena.ID, tim.ID, mother.ID}} {
		before := len(org.Messages(mother.Email))
		action := org.Create("bulk-actions", JSON{
			"action": "message", "filters": JSON{"id": recipients},
			"message": JSON{"channel": "email", "subject": "Summer", "text": "Camp for {name}"},
		})
		org.Kith.AwaitWorkflow(t, "DeliverBatch-"+action)
		assert.Len(t, org.Messages(mother.Email), before+1)
		reasons := org.Get("/api/v1/communications?filter[status]=dropped&filter[batch]=" + action).
			Texts("data.#.attributes.reason")
		require.Len(t, reasons, len(recipients)-1)
		assert.Equal(t, "same_reader", reasons[0])
	}

	// The link in a child's mail is the guardian's.
	org.AwaitCommunication(offer(org, tim, "email"), "sent")
	caller(org).Post(anyLink.FindString(org.AwaitMessage(mother.Email, "nine, Tim")), nil).Is(200)
	consents(mother).Has(JSON{"marketing_consent": false})
	assertDropped(org, offer(org, lena, "email"), "no_consent")

	org.Erase(mother.ID)
	assert.NotContains(t, org.Get("/api/v1/communications").Body, mother.Email)
	assert.LessOrEqual(t, len(org.Messages(mother.Email)), 1, "only the erasure's confirmation")
	org.AwaitCommunication(notice(org, lena, "email"), "sent").Has(JSON{"data.attributes.to": father.Email})
}
