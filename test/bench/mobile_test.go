package bench_test

import (
	"bytes"
	"image"
	"image/jpeg"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/customer"
	"github.com/kith-crm/kith/internal/fault"
	"github.com/kith-crm/kith/internal/message"
	"github.com/kith-crm/kith/internal/picture"
	"github.com/kith-crm/kith/internal/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

// photo returns a 12-megapixel JPEG as a phone takes it, grainy enough to weigh just under the limit.
func photo(b *testing.B) []byte {
	grainy, random := image.NewYCbCr(image.Rect(0, 0, 4032, 3024), image.YCbCrSubsampleRatio420), rand.New(rand.NewPCG(1, 1))
	for _, plane := range [][]uint8{grainy.Y, grainy.Cb, grainy.Cr} {
		for i := range plane {
			plane[i] = uint8(100 + random.IntN(24))
		}
	}
	var file bytes.Buffer
	for quality := 93; file.Len() == 0 || file.Len() > picture.MaxBytes; quality-- {
		file.Reset()
		require.NoError(b, jpeg.Encode(&file, grainy, &jpeg.Options{Quality: quality}))
	}
	return file.Bytes()
}

// BenchmarkMobile times single requests of the app, one after another.
func BenchmarkMobile(b *testing.B) {
	k := kithtest.Install(b, "KITH_RATE_PROFILE_UPDATES=10000000/1m", "KITH_RATE_PICTURES=10000000/1m")
	k.Spawn(b, "api")
	k.Spawn(b, "worker")
	org, file := k.NewOrg(b), photo(b)
	const profile = "/api/mobile/v1/profile"
	measure := func(name string, request func(*kithtest.Customer)) {
		b.Run(name, func(b *testing.B) {
			jane := org.SignUp()
			jane.T = b
			for b.Loop() {
				request(jane)
			}
		})
	}
	measure("profile", func(c *kithtest.Customer) { c.Get(profile).Is(200) })
	measure("update", func(c *kithtest.Customer) { c.Put(profile, JSON{"city": kithtest.Unique()}).Is(200) })
	measure("device", func(c *kithtest.Customer) {
		c.Post("/api/mobile/v1/devices", JSON{"device_id": "phone", "fcm_token": kithtest.Unique()}).Is(201)
	})
	measure("picture", func(c *kithtest.Customer) {
		c.UploadPicture(file).Is(200)
		c.T.(*testing.B).ReportMetric(float64(len(file))/(1<<20), "file-MB")
	})
}

// BenchmarkBatch times a message to a hundredth of the customers, through a provider that answers at once.
func BenchmarkBatch(b *testing.B) {
	k := kithtest.Install(b, append(kithtest.SharedProvider("sendgrid"), kithtest.NewProviders(b).Settings...)...)
	k.Spawn(b, "worker")
	org, recipients := k.NewOrg(b), size/100
	k.Exec(b, `INSERT INTO customers (org_id, id, email, created_at, updated_at)
		SELECT $1, gen_random_uuid(), n || '@example.com', now(), now() FROM generate_series(1, $2::integer) n`, org.OrgID, recipients)
	for b.Loop() {
		batch := postgres.NewID()
		org.Tx(func(tx *postgres.Tx) error {
			everyone, err := postgres.All[customer.Customer](tx.DB)
			notice := message.Composition{Channel: message.Email, Class: message.Transactional, Text: "We are closed on Monday."}
			return fault.First(err, message.AddToBatch(tx, batch, everyone, notice), message.StartBatch(tx, batch))
		})
		for k.Count(b, "messages WHERE batch_id = $1 AND status = 'queued'", batch) > 0 {
			time.Sleep(250 * time.Millisecond)
		}
		require.Equal(b, recipients, k.Count(b, "messages WHERE batch_id = $1 AND status = 'sent'", batch))
	}
	b.ReportMetric(float64(recipients*b.N)/b.Elapsed().Seconds(), "messages/s")
}
