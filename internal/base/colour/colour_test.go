package colour

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryColourStaysReadable(t *testing.T) {
	assert.InDelta(t, 21, Contrast(White, Black), 0.001)
	assert.InDelta(t, 4.48, Contrast(White, "#777777"), 0.01)
	assert.Equal(t, Default, Default.Palette().Ink, "a colour that is dark enough stays as it is")
	for short := range 0x1000 {
		c, err := Parse(fmt.Sprintf("%03X", short))
		require.NoError(t, err)
		p := c.Palette()
		least := min(Contrast(p.OnFill, p.Fill), Contrast(p.Ink, White), Contrast(p.DarkInk, DarkCard))
		require.GreaterOrEqual(t, least, Readable, c)
	}
}

func TestParse(t *testing.T) {
	for input, want := range map[string]Colour{"#FFaa00": "#ffaa00", "fa0": "#ffaa00", "": ""} {
		got, err := Parse(input)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for _, input := range []string{"#", "red", "#12345", "#ffaa0080", "#fff;}", "é1"} {
		_, err := Parse(input)
		assert.Error(t, err, input)
	}
}
