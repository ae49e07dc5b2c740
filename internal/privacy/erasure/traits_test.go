package erasure

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestWhatGivesAPersonAway(t *testing.T) {
	person := newTraits([]string{"Zoë Müller", "zoe@example.com", "+41791234567", "4711", "7", ""})
	for text, named := range map[string]bool{
		"Welcome back,\nZOE MULLER!":           true,
		"Write to Zoe@Example.com.":            true,
		"Call 079 123 45 67":                   true,
		"Member no. 4711":                      true,
		"Zoë Müllerstein":                      false,
		"Member no. 47110":                     false,
		"We open at 7":                         false,
		"0198c3a2-4711-7000-8000-000000000000": false,
		"2027-01-01T10:00:00.4711Z":            false,
		"":                                     false,
	} {
		found, err := person.inJSON(map[string]any{"4711": []string{text}})
		require.NoError(t, err)
		assert.Equal(t, named, found, text)
	}
	found, err := person.inJSON(map[string]int{"value": 4711})
	require.NoError(t, err)
	assert.True(t, found, "a number in a rule")
}
