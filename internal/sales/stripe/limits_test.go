package stripe

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTWINTIsOfferedUpToItsLimit(t *testing.T) {
	for amount, want := range map[int64]int{0: 2, 5000_00: 2, 5000_01: 1} {
		offered, err := offering("CHF", amount, func(types []*string) (int, error) { return len(types), nil })
		require.NoError(t, err)
		assert.Equal(t, want, offered, amount)
	}
	assert.True(t, Takes("card", 50_000_00))
}
