package ui

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestARefusalIsTranslatedByItsFormat(t *testing.T) {
	c := &Context{Language: "de"}
	assert.Equal(t, "Diese Lektion ist ausgebucht", c.Reason("This class is full"))
	assert.Equal(t, "Yoga 100% ist ab 16 Jahren", c.Reason("Yoga 100% is for ages 16 and up"))
	assert.Equal(
		t,
		"Passwort muss 8 bis 72 Zeichen lang sein",
		c.reasonAt("password must be 8 to 72 characters long", "password", "Passwort"),
	)
	assert.Equal(t, "A rare refusal", c.Reason("A rare refusal"))
}
