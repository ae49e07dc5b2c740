package importer

import (
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// stageWelcomes prepares an email for each new customer who has an address. They wait for the end of
// the import, so that cancelling a wrong one sends none.
func (w *writer) stageWelcomes(creates []write) error {
	var to []customer.Customer
	for _, x := range creates {
		if x.After.Email != "" {
			to = append(to, *x.After)
		}
	}
	return message.AddToBatch(w.tx, w.importID, to, message.Composition{
		Channel: message.Email, Template: "import_welcome", Values: message.Values{"link": w.portalURL},
	})
}

func (i *Import) sendWelcomes(tx *postgres.Tx) error {
	details, err := i.Open(tx)
	if err != nil || !details.Options.SendWelcome {
		return err
	}
	return message.StartBatch(tx, i.ID)
}
