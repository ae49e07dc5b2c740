package mobile_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestViewingAndEditingTheProfile(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	before := jane.Get(profile).Is(200).Has(JSON{
		"success":                     true,
		"data.id":                     jane.ID,
		"data.tenant_id":              org.OrgID,
		"data.full_name":              "Jane Doe",
		"data.email":                  jane.Email,
		"data.phone":                  jane.Phone,
		"data.email_verified":         false,
		"data.email_verified_at":      nil,
		"data.address":                nil,
		"data.country":                nil,
		"data.profile_picture_url":    nil,
		"data.total_scans":            0,
		"data.total_rewards_redeemed": 0,
		"data.last_scan_at":           nil,
		"data.currency":               "CHF",
	})

	form := JSON{
		"full_name":     "Rajesh Kumar",
		"date_of_birth": "1990-05-15",
		"gender":        "male",
		"address":       "123 Main Street, Apartment 4B",
		"city":          "Mumbai",
		"state":         "Maharashtra",
		"postal_code":   "400001",
		"country":       "India",
	}
	after := jane.Put(profile, form).Is(200).Has(JSON{
		"message": "Profile updated successfully", "data.id": jane.ID, "data.country_code": "IN",
	})
	assert.True(t, after.Get("data.updated_at").Time().After(before.Get("data.updated_at").Time()))
	stored := jane.Get(profile)
	for field, value := range form {
		stored.Has(JSON{"data." + field: value})
	}

	jane.Put(profile, JSON{"state": nil, "full_name": "Cher"}).Is(200).Has(JSON{
		"data.state": nil, "data.city": "Mumbai", "data.full_name": "Cher",
	})
	org.Verify(jane, jane.Email)
	assert.NotEmpty(t, jane.Get(profile).Has(JSON{"data.email_verified": true, "data.phone_verified": false}).
		Text("data.email_verified_at"))
}

func TestABadFieldRefusesTheWholeUpdate(t *testing.T) {
	jane := kithtest.NewOrg(t).SignUp(JSON{"first_name": "Anna", "last_name": "von Arx"})
	jane.Put(profile, JSON{"full_name": "Anna von Arx", "country": "Schweiz", "postal_code": "8001"}).Is(200)
	jane.Get("/api/v1/customers/profile").Has(JSON{"last_name": "von Arx"})
	for field, value := range map[string]string{
		"postal_code": "400001", "country": "Atlantis", "full_name": " ", "date_of_birth": "2999-01-01", "gender": "x",
	} {
		jane.Put(profile, JSON{"city": "Bern", field: value}).Is(400).Has(JSON{"success": false, "field": field})
	}
	jane.Get(profile).Has(JSON{"data.city": nil, "data.country": "Switzerland"})
}

func TestScansAndRewardsAddUpAndOutliveAnErasure(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane, other, marker := org.SignUp(), org.SignUp(), kithtest.Unique()
	won := kithtest.To("scan", "scans", org.Create("scans", JSON{
		"successful": true, "code": marker, "scanned_at": "2025-01-03T14:25:30Z",
	}, jane.Link()))
	lost := kithtest.To("scan", "scans",
		org.Create("scans", JSON{"successful": false, "scanned_at": "2025-01-01T00:00:00Z"}, jane.Link()))
	org.TryCreate("redeemed-rewards", JSON{"amount": 1}, other.Link(), won).Is(422)
	org.TryCreate("redeemed-rewards", JSON{"amount": 1}, jane.Link(), lost).Is(422)
	org.Create("redeemed-rewards", JSON{"amount": 600_000, "description": marker}, jane.Link(), won)
	org.TryCreate("redeemed-rewards", JSON{"amount": 1}, jane.Link(), won).Is(409)
	org.Create("redeemed-rewards", JSON{"amount": 50}, jane.Link())
	org.TryCreate("scans", JSON{"successful": true, "scanned_at": "2999-01-01T00:00:00Z"}, jane.Link()).Is(422)

	jane.Get(profile).Has(JSON{
		"data.total_scans": 2, "data.successful_scans": 1, "data.last_scan_at": "2025-01-03T14:25:30Z",
	}).Says(`"total_rewards_redeemed":6000.50`)
	other.Get(profile).Has(JSON{"data.total_scans": 0})

	org.Erase(jane.ID)
	kept := org.Get("/api/v1/scans").Has(JSON{
		"data.#.attributes.code": []string{"", ""}, "data.0.relationships.customer.data": nil,
	})
	assert.NotEmpty(t, kept.Text("data.0.attributes.pseudonym"))
	org.Get("/api/v1/redeemed-rewards").Has(JSON{
		"data.0.attributes.amount": 600_000, "data.0.attributes.description": "",
	})
}

func TestPrivacySettingsDecideWhetherALocationIsKept(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	located := func() bool {
		scan := JSON{"successful": true, "location": JSON{"latitude": 47.37, "longitude": 8.54}}
		return org.TryCreate("scans", scan, jane.Link()).Is(201).Get("data.attributes.location.latitude").
			Float() == 47.37
	}
	jane.Get(profile + "/privacy").Is(200).Has(JSON{
		"data.location_data_collection": false, "data.device_information_logging": true,
		"data.marketing_communications": false, "data.third_party_data_sharing": false,
	})
	assert.False(t, located())
	jane.Put(profile+"/privacy", JSON{"location_data_collection": true, "marketing_communications": true}).Is(200)
	assert.True(t, located())
	jane.Put(profile+"/privacy", JSON{"location_data_collection": false}).Is(200).Has(JSON{
		"success": true, "data.marketing_communications": true,
	})
	assert.False(t, located())

	jane.Get("/api/v1/customers/preferences").Has(JSON{"marketing_consent": true})
	jane.Put(profile+"/privacy", JSON{"device_information_logging": false}).Is(400).Says("mandatory")
	jane.Put(profile+"/privacy", JSON{"location": false}).Is(400)
}

func TestSupportDetailsAndFeedback(t *testing.T) {
	org := kithtest.NewOrg(t)
	const support = "/api/mobile/v1/support"
	jane := org.SignUp(JSON{"device": phone(1)})
	jane.Post(support+"/feedback", JSON{"message": "Nobody has set an address"}).Is(200)
	org.AwaitMessage(org.Credentials.AdminEmail, "Nobody has set an address")

	desk := kithtest.Email()
	org.Update("organisations", org.OrgID, JSON{"support": JSON{"help_url": "javascript:alert(1)"}}).Is(422)
	org.Update("organisations", org.OrgID, JSON{
		"support": JSON{"email": desk, "phone": "044 555 00 00", "help_url": "https://example.org/help"},
	}).Is(200)
	jane.Get(support).Is(200).Has(JSON{
		"data.support_email":     desk,
		"data.support_phone":     "+41445550000",
		"data.faq_url":           "https://example.org/help",
		"data.app_version":       "1.2.3",
		"data.customer_id":       jane.ID,
		"data.feedback_form.url": org.BaseURL + support + "/feedback",
	})
	jane.Post(support+"/feedback", JSON{"message": " "}).Is(400)
	jane.Post(support+"/feedback", JSON{"message": "Too warm in {org}"}).Is(200).Has(JSON{
		"message": "Feedback submitted successfully",
	})
	mail := org.AwaitMessage(desk, "Too warm in {org}")
	for _, part := range []string{jane.ID, "Phone 1 iOS 17.2", "1.2.3"} {
		assert.Contains(t, mail, part)
	}
}

func TestWhatTheAppStoresIsExportedAndErased(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	marks := []string{kithtest.Unique(), kithtest.Unique(), kithtest.Unique(), kithtest.Unique(), kithtest.Unique()}
	jane := org.SignUp(JSON{"device": JSON{"device_id": marks[0], "device_name": marks[1], "fcm_token": marks[2]}})
	jane.Put(profile, JSON{"address": marks[3]}).Is(200)
	jane.Put(profile+"/notifications", JSON{"preferences": JSON{"new_coupon_alerts": false}}).Is(200)
	jane.Put(profile+"/privacy", JSON{"third_party_data_sharing": true}).Is(200)
	jane.Post("/api/mobile/v1/support/feedback", JSON{"message": marks[4]}).Is(200)
	org.Create("scans", JSON{"successful": true, "code": marks[4]}, jane.Link())
	link := jane.UploadPicture(flatJPEG(t)).Is(200).Text("data.profile_picture_url")
	jane.Export().Has(JSON{
		"profile.street":       marks[3],
		"scans.0.details.code": marks[4],
		"devices.0.name":       marks[1],
		"profile.preferences.notifications.new_coupon_alerts": false,
		`consents.#(purpose=="third_party_sharing").granted`:  true,
	})

	id := jane.Delete(profile, JSON{"confirmation": "DELETE"}).Is(200).Text("data.erasure_id")
	jane.As("").Get(link).Is(404)
	assert.Zero(t, org.Kith.Count(t, "devices"))
	kithtest.Eventually(t, "the picture's removal", func() bool { return len(org.Kith.Objects(t, "pictures/")) == 0 })
	org.LogIn(jane.Email).Is(401).Says("Account not found. Please register.")

	org.Post("/api/v1/erasures/"+id+"/hasten", nil).Is(200)
	org.AwaitErasure(id)
	org.Kith.AssertNoTrace(t, marks...)
	assert.Equal(t, 1, org.Kith.Count(t, "scans WHERE customer_id IS NULL AND details IS NULL"))
}
