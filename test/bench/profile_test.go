package bench_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

// BenchmarkStudio measures everything that needs the seeded studio, which takes minutes to make.
func BenchmarkStudio(b *testing.B) {
	s := newStudio(b)
	for _, part := range []struct {
		name string
		run  func(*testing.B)
	}{
		{"profile-read", s.readProfiles},
		{"profile-update", s.updateProfiles},
		{"device", s.registerDevices},
		{"code", s.sendCodes},
		{"search", s.search},
		{"list", s.listPages},
		{"pages", s.renderPages},
		{"export", s.exportCustomers},
		{"segment", s.segments},
		{"code-in-campaign", s.codesDuringCampaign},
		{"merge", s.mergeCustomers},
		{"erasure", s.eraseCustomers},
	} {
		b.Run(part.name, part.run)
	}
	b.Run("memory", func(b *testing.B) {
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(peakMegabytes(b, s.api), "api-MB")
		b.ReportMetric(peakMegabytes(b, s.worker), "worker-MB")
	})
}

const profilePath = "/api/v1/customers/profile"

func (s *studio) readProfiles(b *testing.B) {
	baseline := s.baseline(b, "SELECT * FROM customers WHERE id = :id;")
	s.load(b, baseline, func(random *rand.Rand) request { return request{"GET", profilePath, s.anyToken(random), ""} })
}

func (s *studio) updateProfiles(b *testing.B) {
	baseline := s.baseline(b, `UPDATE customers SET first_name = 'Name' || :n, updated_at = now() WHERE id = :id;
		INSERT INTO audit_entries (id, action, entity_type, entity_id, customer_id, actor_kind, created_at)
		VALUES (gen_random_uuid(), 'BASELINE', 'customer', :id, :id, 'system', now());`)
	s.load(b, baseline, func(random *rand.Rand) request {
		return request{
			"PUT", profilePath, s.anyToken(random),
			`{"first_name": "` + firstNames[random.IntN(len(firstNames))] + `"}`,
		}
	})
}

func (s *studio) registerDevices(b *testing.B) {
	s.load(b, nil, func(random *rand.Rand) request {
		return request{
			"POST", "/api/mobile/v1/devices", s.anyToken(random),
			fmt.Sprintf(`{"device_id": "phone", "platform": "iOS", "fcm_token": "%d"}`, random.Uint64()),
		}
	})
}

// sendCodes times from the request to the mail server's having the code.
func (s *studio) sendCodes(b *testing.B) {
	org := s.admin(b)
	sample(b, 100, func(i int) {
		email := kithtest.Email()
		org.As(s.tokens[i]).Put("/api/mobile/v1/profile/email", JSON{"new_email": email}).Is(200)
		for deadline := time.Now().Add(time.Minute); len(s.mail.Mails(email)) == 0; time.Sleep(time.Millisecond) {
			require.True(b, time.Now().Before(deadline), "the code never came")
		}
	})
}
