package customer_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

const (
	preferences = "/api/v1/customers/preferences"
	consent     = "/api/v1/customers/consent"
)

func TestDefaultPreferences(t *testing.T) {
	assert.JSONEq(t, `{
		"preferred_outlet_id": null, "preferred_staff_ids": [], "preferred_services": [],
		"communication_preferences": {"email": true, "sms": false, "push": true, "whatsapp": false},
		"marketing_consent": false, "data_processing_consent": true, "analytics_consent": false,
		"language": "en", "timezone": "UTC", "notes": null,
		"notification_settings": {"booking_reminders": true, "promotional_offers": false, "appointment_updates": true, "loyalty_updates": true}
	}`, kithtest.NewOrg(t).SignUp().Get(preferences).Is(200).Body)
}

func TestPreferencesMerge(t *testing.T) {
	jane := kithtest.NewOrg(t).SignUp()
	jane.Put(preferences, JSON{
		"communication_preferences": JSON{"sms": true},
		"notification_settings":     JSON{"loyalty_updates": false},
		"language":                  "id",
		"timezone":                  "Asia/Jakarta",
	}).Is(200)
	merged := jane.Put(preferences, JSON{
		"communication_preferences": JSON{"push": false},
		"notification_settings":     JSON{"promotional_offers": true},
		"marketing_consent":         true,
	}).Is(200).Has(JSON{
		"communication_preferences": JSON{"email": true, "sms": true, "push": false, "whatsapp": false},
		"notification_settings": JSON{
			"booking_reminders":   true,
			"promotional_offers":  true,
			"appointment_updates": true,
			"loyalty_updates":     false,
		},
		"marketing_consent": true, "language": "id", "timezone": "Asia/Jakarta",
	})
	assert.JSONEq(t, merged.Body, jane.Put(preferences, merged.Body).Is(200).Body, "what was read can be sent back")

	for _, bad := range []JSON{
		{"language": "xx"}, {"timezone": "Mars/Olympus"}, {"timezone": "Local"}, {"timezone": "../UTC"},
		{"marketing_consent": "yes"},
	} {
		jane.Put(preferences, bad).Is(400)
	}
}

func TestPreferredEntitiesMustBeActiveAndOurOwn(t *testing.T) {
	org := kithtest.NewOrg(t)
	other, jane := org.Kith.NewOrg(t), org.SignUp()
	const ownID = "507f1f77bcf86cd799439012"
	for _, c := range []struct{ typ, field, refusal string }{
		{"outlets", "preferred_outlet_id", "Invalid outlet ID"},
		{"staff", "preferred_staff_ids", "Invalid staff IDs"},
		{"services", "preferred_services", "Invalid service IDs"},
	} {
		value := func(id string) JSON {
			if c.typ == "outlets" {
				return JSON{c.field: id}
			}
			return JSON{c.field: []string{id}}
		}
		for _, good := range []string{org.Create(c.typ, JSON{"name": "Open", "external_id": ownID}), ownID} {
			jane.Put(preferences, value(good)).Is(200).Has(value(good))
		}
		for _, bad := range []string{
			org.Create(c.typ, JSON{"name": "Closed", "active": false}), other.Create(c.typ, JSON{"name": "Theirs"}),
			"' OR ''='",
		} {
			jane.Put(preferences, value(bad)).Is(400).Has(JSON{"detail": c.refusal})
		}
		jane.Get(preferences).Has(value(ownID))
	}
	jane.Put(preferences, JSON{"preferred_outlet_id": nil, "preferred_staff_ids": []string{}}).Is(200).
		Has(JSON{"preferred_outlet_id": nil, "preferred_staff_ids": []string{}, "preferred_services": []string{ownID}})
}

func TestConsentIsAuditedAndSharedWithPreferences(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp(JSON{"marketing_consent": true})
	jane.Put(consent, JSON{}).Is(400).Says("At least one consent field")
	jane.Put(consent, JSON{"communication_consent": JSON{}}).Is(400)

	updated := jane.Put(consent, JSON{
		"marketing_consent": false, "analytics_consent": false, "communication_consent": JSON{"whatsapp": true},
	}).Is(200).Has(JSON{
		"marketing_consent": false, "data_processing_consent": true, "analytics_consent": false,
		"communication_preferences": JSON{"email": true, "sms": false, "push": true, "whatsapp": true},
		"message":                   "Consent preferences updated successfully",
	})
	jane.Get(preferences).Has(JSON{"marketing_consent": false, "communication_preferences.whatsapp": true})
	org.Get("/api/v1/audit-entries?filter[action]=CUSTOMER_CONSENT_UPDATED").Has(JSON{
		"data.0.attributes.entity_type": "customer",
		"data.0.attributes.entity_id":   jane.ID,
		"data.0.attributes.tenant_id":   org.OrgID,
		"data.0.attributes.details": JSON{
			"consent_changes":   JSON{"marketing": false, "analytics": false, "whatsapp": true},
			"consent_timestamp": updated.Text("last_updated"),
		},
	})
	org.Get("/api/v1/consents?filter[purpose]=marketing").Has(JSON{"data.#.attributes.granted": []bool{true, false}})
}
