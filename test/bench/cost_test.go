package bench_test

import (
	"fmt"
	"image"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/test/kithtest"
)

// BenchmarkCostlyRequests times one organisation's reads while another sends the costliest requests there are.
func BenchmarkCostlyRequests(b *testing.B) {
	k := kithtest.Install(b, "KITH_REQUEST_WAIT=3s")
	api := k.Spawn(b, "api")
	k.Spawn(b, "worker")
	org, reader := k.NewOrg(b), k.NewOrg(b).SignUp()
	jane := org.SignUp()
	beside := func(name string, requests, status int, request func(int) *kithtest.Response) {
		b.Run(name, func(b *testing.B) {
			statuses := make(chan map[int]int, 1)
			go func() { statuses <- kithtest.AtOnce(requests, request) }()
			var reads []time.Duration
			for len(reads) == 0 || len(statuses) == 0 {
				started := time.Now()
				reader.Get(profilePath).Is(200)
				reads = append(reads, time.Since(started))
				time.Sleep(10 * time.Millisecond)
			}
			assert.Equal(b, map[int]int{status: requests}, <-statuses)
			reportLatencies(b, reads)
			b.ReportMetric(slices.Max(reads).Seconds()*1000, "slowest-read-ms")
			b.ReportMetric(peakMegabytes(b, api), "api-MB")
		})
	}

	unlock := k.LockCustomer(b, jane.ID)
	beside("locked-row", 40, 503, func(int) *kithtest.Response {
		return jane.Put(profilePath, JSON{"first_name": "J"})
	})
	unlock()

	beside("logins", 40, 200, func(int) *kithtest.Response { return org.LogIn(jane.Email) })

	for _, fields := range []int{4900, 990} { // refused, and the most that is validated
		query := JSON{"query": "{ customers { nodes { " + strings.Repeat("id ", fields) + "} } }"}
		beside(fmt.Sprintf("graphql-%d-fields", fields), 20, 200,
			func(int) *kithtest.Response { return org.Post("/graphql", query) })
	}

	values := JSON{}
	for range 5 { // about the largest that are accepted
		field := org.Create("custom-fields", JSON{
			"label": kithtest.Unique(), "type": "text", "pattern": "(?:a?){600}$",
		})
		values[field] = JSON{"value": strings.Repeat("a", 500)}
	}
	beside("patterns", 20, 201, func(int) *kithtest.Response {
		return org.TryCreate("customers", JSON{
			"given_name": "J", "email": kithtest.Email(), "custom_entry_map": values,
		})
	})

	refused := kithtest.BlankPNG(image.Pt(7200, 7200), 16, true)
	largest := kithtest.BlankPNG(image.Pt(7200, 7200), 8, false)
	largest = append(largest, make([]byte, picture.MaxBytes-len(largest))...)
	beside("pictures-refused", 20, 400, func(int) *kithtest.Response { return jane.UploadPicture(refused) })
	beside("pictures-largest", 20, 200, func(int) *kithtest.Response { return jane.UploadPicture(largest) })
}
