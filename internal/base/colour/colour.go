// Package colour turns any colour into shades that stay readable, by the contrast ratios of WCAG 2.
package colour

import (
	"encoding/hex"
	"math"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
)

// Colour is written as #rrggbb, in lower case.
type Colour string

// The colours that an organisation's own has to stand out from.
const (
	White    Colour = "#ffffff"
	Black    Colour = "#000000"
	DarkCard Colour = "#24272a"
	// page is the darkest of the light backgrounds.
	page Colour = "#ebeeea"
)

// Default is Kith's own.
const Default Colour = "#24594a"

// Readable is the least contrast for text of ordinary size.
const Readable = 4.5

// Parse reads #rrggbb or #rgb, with or without the #. The empty string is no colour.
func Parse(input string) (Colour, error) {
	digits := strings.ToLower(strings.TrimPrefix(strings.TrimSpace(input), "#"))
	if strings.TrimSpace(input) == "" {
		return "", nil
	}
	if len(digits) == 3 {
		digits = string([]byte{digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]})
	}
	if rgb, err := hex.DecodeString(digits); err != nil || len(rgb) != 3 {
		return "", fault.Field("colour", "colour must be written like #24594a")
	}
	return Colour("#" + digits), nil
}

// RGB returns the shares of red, green and blue.
func (c Colour) RGB() (rgb [3]byte) {
	decoded, _ := hex.DecodeString(strings.TrimPrefix(string(c), "#")) // what is no colour is black
	copy(rgb[:], decoded)
	return rgb
}

func (c Colour) luminance() (sum float64) {
	weights := [3]float64{0.2126, 0.7152, 0.0722}
	for i, value := range c.RGB() {
		share := float64(value) / 255
		linear := share / 12.92
		if share > 0.04045 {
			linear = math.Pow((share+0.055)/1.055, 2.4)
		}
		sum += weights[i] * linear
	}
	return sum
}

// Contrast returns the ratio between two colours, from 1 to 21.
func Contrast(a, b Colour) float64 {
	first, second := a.luminance()+0.05, b.luminance()+0.05
	return max(first, second) / min(first, second)
}

func (c Colour) mix(other Colour, percent int) Colour {
	rgb := c.RGB()
	for i, value := range other.RGB() {
		rgb[i] = byte((int(rgb[i])*(100-percent) + int(value)*percent) / 100)
	}
	return Colour("#" + hex.EncodeToString(rgb[:]))
}

// readableOn moves a colour towards another until it can be read on a background.
func (c Colour) readableOn(background, towards Colour) Colour {
	for percent := 0; percent < 100; percent += 5 {
		if shade := c.mix(towards, percent); Contrast(shade, background) >= Readable {
			return shade
		}
	}
	return towards
}

// Palette is what is made of one colour.
type Palette struct {
	// Fill is the colour itself, for buttons, and OnFill the text on them.
	Fill, OnFill Colour
	// Ink is for text on a light background, and DarkInk for text on a dark one.
	Ink, DarkInk Colour
}

// Palette returns the shades of a colour, or of Default if there is none.
func (c Colour) Palette() Palette {
	if c == "" {
		c = Default
	}
	p := Palette{Fill: c, OnFill: White, Ink: c.readableOn(page, Black), DarkInk: c.readableOn(DarkCard, White)}
	if Contrast(White, c) < Readable {
		p.OnFill = Black
	}
	return p
}
