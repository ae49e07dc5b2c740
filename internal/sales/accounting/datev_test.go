package accounting

import (
	"archive/zip"
	"bytes"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/sales/billing"
	"github.com/kith-crm/kith/internal/tenant/org"
)

func TestADATEVBatchIsSplitWhereItIsFull(t *testing.T) {
	books := billing.Books{DATEVConsultant: 1001, DATEVClient: 1, AccountLength: 4, FiscalYearStart: 1}
	e := &export{org: &org.Organisation{Currency: "CHF"}, books: books, from: "2026-01-01", to: "2026-12-31"}
	postings := slices.Repeat([]posting{{Day: "2026-03-04", Kind: Invoice, Amount: 100}}, maxBatchRows+2)
	require.NoError(t, e.writePostings(fields{}, postings))
	file, err := e.zipped(File{Name: "EXTF_datev.csv"})
	require.NoError(t, err)
	archive, err := zip.NewReader(bytes.NewReader(file.Content), int64(len(file.Content)))
	require.NoError(t, err)
	for name, rows := range map[string]int{"EXTF_datev_1.csv": maxBatchRows, "EXTF_datev_2.csv": 2} {
		content, err := fs.ReadFile(archive, name)
		require.NoError(t, err)
		lines := strings.Split(strings.TrimSpace(string(content)), "\r\n")
		require.Len(t, lines, 2+rows)
		assert.True(t, strings.HasPrefix(lines[0], `"EXTF"`))
		assert.Equal(t, "0", strings.Split(lines[2], ";")[lockField-1])
	}
}
