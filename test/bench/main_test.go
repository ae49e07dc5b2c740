// Package bench_test measures Kith through HTTP, with "kith api" and "kith worker" as processes of their
// own, and with row-level security, audit, rate limits and fsync on. Run it with "make bench".
package bench_test

import (
	"cmp"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestMain(m *testing.M) { kithtest.Main(m) }

type JSON = kithtest.JSON

// size is the number of customers.
var size, _ = strconv.Atoi(cmp.Or(os.Getenv("KITH_BENCH_CUSTOMERS"), "1000000"))

// peakMegabytes returns the most memory that a process has had resident.
func peakMegabytes(b *testing.B, p *kithtest.Process) float64 {
	b.Helper()
	status, err := os.ReadFile("/proc/" + strconv.Itoa(p.PID()) + "/status")
	require.NoError(b, err, "memory is read from /proc, so this needs Linux")
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	kilobytes, err := strconv.ParseFloat(strings.Fields(line)[0], 64)
	require.NoError(b, err)
	return kilobytes / 1024
}
