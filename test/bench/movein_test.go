package bench_test

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

// BenchmarkMoveIn times "kith import" of a studio's whole export from Mindbody, from upload to commit.
func BenchmarkMoveIn(b *testing.B) {
	const visitsEach = 50
	for _, customers := range []int{3000, 30_000} {
		b.Run(strconv.Itoa(customers), func(b *testing.B) {
			k := kithtest.Install(b)
			k.Spawn(b, "api")
			worker, path := k.Spawn(b, "worker"), filepath.Join(b.TempDir(), "export.zip")
			export := kithtest.Mindbody(date.Of(k.Clock.Now()), customers, visitsEach)
			require.NoError(b, os.WriteFile(path, export.ZIP(b), 0o600))
			for b.Loop() {
				org := k.NewOrg(b)
				command := kithtest.Run(b, []string{"KITH_URL=" + k.URL, "KITH_API_KEY=" + org.Token}, "import",
					path, "--json")
				<-command.Done()
				require.Equal(b, "0", gjson.Get(command.Output.String(), "errors").Raw, "%.500s", command.Output)
			}
			for table, rows := range map[string]int{
				"customers": customers, "memberships": customers * 2 / 15, "passes": customers / 5,
				"bookings": customers*visitsEach + customers/15,
			} {
				require.Equal(b, rows*b.N, k.Count(b, table), table)
			}
			b.ReportMetric(peakMegabytes(b, worker), "worker-MB")
			b.ReportMetric(dryRunSeconds(b, k), "dry-run-s")
		})
	}
}
