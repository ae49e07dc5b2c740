package customers

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var reasons = map[message.Reason]string{
	message.Erased:       ui.Key("The customer was erased"),
	message.NoConsent:    ui.Key("No consent"),
	message.TopicOff:     ui.Key("They have switched this topic off"),
	message.Suppressed:   ui.Key("The address is blocked after a bounce or a complaint"),
	message.FrequencyCap: ui.Key("They have had too many messages lately"),
	message.QuietHours:   ui.Key("Waiting for the quiet hours to end"),
	message.NoAddress:    ui.Key("No address"),
	message.NoTemplate:   ui.Key("The template was removed"),
	message.NoProvider:   ui.Key("No provider is set up for this channel"),
	message.Cancelled:    ui.Key("Cancelled"),
	message.Expired:      ui.Key("It could not be sent in time"),
	message.Superseded:   ui.Key("A newer message replaced it"),
	message.ProviderDown: ui.Key("The provider could not be reached"),
	message.NoAttachment: ui.Key("Its attachment could not be made"),
	message.SameReader:   ui.Key("Their guardian gets it already"),
	"provider_settings":  ui.Key("The provider's settings are wrong"),
	"apns_environment":   ui.Key("Apple does not know the device. Check the provider's environment"),
	"invalid_address":    ui.Key("The address is not valid"),
}

// WhyUnsent says why a message has not left. A provider's own code is passed on as it is.
func WhyUnsent(c *ui.Context, reason message.Reason) string {
	if english, known := reasons[reason]; known || reason == "" {
		return c.T(english)
	}
	return c.T("The provider refused it") + " (" + string(reason) + ")"
}

// UnsentCard says why messages of a batch have not left, and offers to send those again that may fare better.
func UnsentCard(c *ui.Context, tx *postgres.Tx, batchID uuid.UUID, retry *ui.Form) (ui.Block, error) {
	unsent, err := message.UnsentOf(tx, batchID)
	if err != nil {
		return nil, err
	}
	var facts ui.Facts
	mendable := false
	for _, some := range unsent {
		facts = append(facts, ui.Is(WhyUnsent(c, some.Reason), c.Number(some.Count)))
		mendable = mendable || some.Mendable
	}
	retry.Confirm, retry.Done = ui.Key("Send the failed messages again?"), ui.Key("They are queued again.")
	return ui.When[ui.Block](len(unsent) > 0, ui.Card{
		Narrow: true, Title: c.T("Not sent"), Blocks: []ui.Block{facts, ui.When[ui.Block](mendable, ui.Forms{retry})},
	}), nil
}

// Reach says whom a message to many is going to reach.
func Reach(c *ui.Context, class message.Class) string {
	if class == message.Transactional {
		return c.T("As a notice it also reaches those who have unsubscribed. The audit trail records this choice.")
	}
	return c.T("Marketing reaches only those who have agreed to it.")
}
