package money_test

import (
	"math/big"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/internal/base/money"
	"github.com/kith-crm/kith/test/property"
)

func TestShareRoundsAsExactArithmeticDoes(t *testing.T) {
	property.Check(t, func(r *rapid.T) {
		amount, whole := rapid.Int64Range(0, money.Max).Draw(r, "amount"), rapid.Int64Range(1, 20_000).Draw(r, "whole")
		part := rapid.Int64Range(0, whole).Draw(r, "part")
		exact := new(big.Rat).Mul(big.NewRat(amount, 1), big.NewRat(part, whole))
		require.Equal(r, exact.FloatString(0), big.NewInt(money.Share(amount, part, whole)).String())
	})
}

func TestAmountsAreWrittenInTheirCurrencysUnit(t *testing.T) {
	assert.Equal(t, "CHF -0.05", money.Format(-5, "CHF"))
	assert.Equal(t, "JPY 500", money.Format(500, "JPY"))
	assert.Equal(t, "KWD 1.234", money.Format(1234, "KWD"))
}
