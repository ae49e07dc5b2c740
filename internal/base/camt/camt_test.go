package camt_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"

	"github.com/kith-crm/kith/internal/base/camt"
	"github.com/kith-crm/kith/internal/base/fault"
)

func sample(t testing.TB) string {
	content, err := os.ReadFile("testdata/statement.xml")
	require.NoError(t, err)
	return string(content)
}

func zipped(t testing.TB, files ...string) string {
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	for pair := range slices.Chunk(files, 2) {
		w, err := archive.Create(pair[0])
		require.NoError(t, err)
		_, err = w.Write([]byte(pair[1]))
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return content.String()
}

func TestAStatementReadsTheSameHoweverItWasSaved(t *testing.T) {
	const reference = "RF18539007547034"
	want := []camt.Statement{{
		Kind: camt.Camt053, IBAN: "CH9300762011623852957", Aliases: []string{"CH4431999123000889012"}, Currency: "CHF",
		Unbooked: 1, Items: []camt.Item{
			{
				Day: "2026-03-04", Amount: 14900, EntryAmount: 23730, Reference: reference, Payer: "Léa Müller",
				BankID: "T1", EntryID: "E1",
			},
			{
				Day:         "2026-03-04",
				Amount:      8950,
				EntryAmount: 23730,
				Payer:       "Tim Roth",
				Text:        "Matte & Block",
				EntryID:     "E1",
			},
			{Day: "2026-03-04", Amount: -7000, EntryAmount: -7000, Reference: reference, Reversal: true},
			{Day: "2026-03-05", Amount: 50000, EntryAmount: 50000, Collective: true},
		},
	}}
	clean := sample(t)
	latin, err := charmap.ISO8859_1.NewEncoder().String(strings.Replace(clean, "UTF-8", "ISO-8859-1", 1))
	require.NoError(t, err)
	wide := []byte{0xFF, 0xFE}
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide = binary.LittleEndian.AppendUint16(wide, unit)
	}
	for name, content := range map[string]string{
		"as it is":        clean,
		"with a mark":     "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"in Latin-1":      latin,
		"in UTF-16":       string(wide),
		"after a gap":     "\n\n" + clean,
		"with prefixes":   regexp.MustCompile(`<(/?)([A-Z])`).ReplaceAllString(clean, "<${1}ns2:$2"),
		"spaced in lines": regexp.MustCompile(`>([^<\s][^<]*)<`).ReplaceAllString(clean, ">\n  $1\n<"),
		"in a ZIP":        zipped(t, "__MACOSX/._a.xml", "\x00", "March/A.XML", clean, "a.pdf", "%PDF"),
	} {
		got, err := camt.Read([]byte(content))
		require.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
}

func TestAFileIsRefusedWithItsCause(t *testing.T) {
	clean := sample(t)
	with := func(old, changed string) string { return strings.Replace(clean, old, changed, 1) }
	for content, cause := range map[string]string{
		"":              "no camt.053",
		"Date;Amount\n": "no camt.053",
		with("BkToCstmrStmt", "BkToCstmrAcctRpt"):  "no camt.053",
		zipped(t, "a.pdf", "%PDF"):                 "no camt.053",
		clean[:len(clean)/2]:                       "cut short",
		strings.TrimSuffix(clean, "</Document>\n"): "cut short",
		zipped(t, "a.xml", clean)[:400]:            "cut short",
		with("647.30",
			"647.35"): "a balance of CHF 647.30, but it closes with CHF 647.35",
		with(">149<",
			">148<"): "an entry of CHF 237.30 on 2026-03-04 has payments of CHF 237.50",
		with(">149<", ">149.001<"):                                       "cannot be read: 149.001",
		with(">149<", ">-149<"):                                          "cannot be read: -149",
		with(`"CHF">149`, `"EUR">149`):                                   "without an amount in CHF",
		with(`"CHF">500`, `"EUR">500`):                                   "mixes the currencies CHF and EUR",
		with("2026-03-05", "5.3.2026"):                                   "without a date",
		with("<Id>S", strings.Repeat("<Bal/>", camt.MaxItems+1)+"<Id>S"): "at most",
	} {
		_, err := camt.Read([]byte(content))
		assert.Contains(t, fault.From(err).Message, cause)
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(sample(f)))
	f.Add([]byte(zipped(f, "a.xml", sample(f))))
	f.Fuzz(func(t *testing.T, content []byte) {
		statements, err := camt.Read(content)
		if err != nil {
			require.False(t, fault.Has(err, fault.Internal), err)
		}
		for _, s := range statements {
			for _, item := range s.Items {
				require.Len(t, item.Day, len("2006-01-02"))
				require.True(t, utf8.ValidString(item.Payer+item.Text+item.Reference))
			}
		}
	})
}
