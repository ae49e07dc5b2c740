package spreadsheet

import (
	"bytes"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/test/property"
)

var sample = []Cell{
	Text("Zoë <Müller> & Co"), Text("=1+1"), Amount(-500, 2), {}, Text("007"), Number("12345678901234567890"),
}

func TestCSVKeepsTextAsTextAndNumbersAsNumbers(t *testing.T) {
	var file bytes.Buffer
	w, err := NewWriter(&file, CSV, "@name")
	require.NoError(t, err)
	require.NoError(t, w.Write(sample...))
	require.NoError(t, w.Write(Amount(5, 2), Amount(-5, 0), Number("-1+1")))
	require.NoError(t, w.Close())
	assert.Equal(t, "\uFEFF'@name\nZoë <Müller> & Co,'=1+1,-5.00,,007,12345678901234567890\n0.05,-5,'-1+1\n",
		file.String())
}

func TestUnguardReversesGuard(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		value := rapid.StringOfN(rapid.RuneFrom([]rune("'=+-@ \ta1")), 0, 5, -1).Draw(t, "value")
		assert.Equal(t, value, Unguard(Guard(value)))
		assert.NotRegexp(t, `^ *[=+\-@\t]`, Guard(value))
	})
}

func TestAWorkbookOpensAndContinuesOnFurtherSheets(t *testing.T) {
	var file bytes.Buffer
	w, err := newWorkbook(&file, Texts("name"), 2)
	require.NoError(t, err)
	require.NoError(t, w.Write(sample...))
	wide := Texts(strings.Split(strings.Repeat("x,", 27)+"two\nlines", ",")...)
	require.NoError(t, w.Write(wide...))
	require.NoError(t, w.Close())

	book, err := excelize.OpenReader(&file)
	require.NoError(t, err)
	rows, err := book.GetRows("Sheet1")
	require.NoError(t, err)
	assert.Equal(t, [][]string{
		{"name"}, {"Zoë <Müller> & Co", "=1+1", "-5.00", "", "007", "12345678901234567890"},
	}, rows)
	for cell, want := range map[string]excelize.CellType{
		"B2": excelize.CellTypeInlineString, "C2": excelize.CellTypeUnset, "F2": excelize.CellTypeInlineString,
	} {
		got, err := book.GetCellType("Sheet1", cell)
		require.NoError(t, err)
		assert.Equal(t, want, got, cell)
	}
	last, err := book.GetCellValue("Sheet2", "AB2")
	require.NoError(t, err)
	assert.Equal(t, "two\nlines", last)
}
