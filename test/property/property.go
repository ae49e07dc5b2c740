// Package property runs property tests on the same inputs every time. RAPID_SEED and RAPID_CHECKS try others.
package property

import (
	"cmp"
	"flag"
	"os"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

var seed = sync.OnceValue(func() error { return flag.Set("rapid.seed", cmp.Or(os.Getenv("RAPID_SEED"), "1")) })

// Check is rapid.Check with a fixed seed.
func Check(t *testing.T, holds func(*rapid.T)) {
	t.Helper()
	require.NoError(t, seed())
	rapid.Check(t, holds)
}
