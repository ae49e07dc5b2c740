package bench_test

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/kith-crm/kith/test/kithtest"
)

var (
	firstNames = strings.Fields(
		"Zoë Anna Luca Noah Mia Elias Sofia Léa Jörg Siti Chiara Matteo Nina David Laura Jonas Emma Liam Elena Finn")
	syllables = strings.Fields("ber mül schm ros fa kel hu zim gra we bo stei ler ner mann li ti ni oz ard ach ger " +
		"sen ot ez ini berg er ow an")
)

// clientList writes a list as a Swiss studio's would be, with national phone numbers and dotted dates.
func clientList(b *testing.B, rows int) string {
	path := filepath.Join(b.TempDir(), "clients.csv")
	file, err := os.Create(path)
	require.NoError(b, err)
	out, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 1))
	_, _ = out.WriteString("Vorname;Nachname;E-Mail;Natel;Geburtsdatum;PLZ;Ort\n")
	for _, n := range random.Perm(rows) {
		pick := func(from []string) string { return from[random.IntN(len(from))] }
		last := pick(syllables) + pick(syllables) + pick(syllables)
		_, _ = fmt.Fprintf(out, "%s;%s;%s%d@example.com;079 %07d;%02d.%02d.%d;%d;Zürich\n", pick(firstNames),
			strings.ToUpper(last[:1])+last[1:],
			strings.ReplaceAll(last, "ü", "ue"), n, 2_000_000+n, 1+random.IntN(28), 1+random.IntN(12),
			1950+random.IntN(55), 8000+random.IntN(900))
	}
	require.NoError(b, errors.Join(out.Flush(), file.Close()))
	return path
}

// BenchmarkImport times "kith import" from upload to commit, into an empty installation.
func BenchmarkImport(b *testing.B) {
	for _, rows := range []int{size / 10, size} {
		b.Run(strconv.Itoa(rows), func(b *testing.B) {
			k := kithtest.Install(b)
			api, worker := k.Spawn(b, "api"), k.Spawn(b, "worker")
			path := clientList(b, rows)
			for b.Loop() {
				org := k.NewOrg(b)
				command := kithtest.Run(b, []string{"KITH_URL=" + k.URL, "KITH_API_KEY=" + org.Token}, "import",
					path, "--json")
				<-command.Done()
				require.EqualValues(b, rows, gjson.Get(command.Output.String(), "created").Int(), "%.500s",
					command.Output)
			}
			b.ReportMetric(float64(rows*b.N)/b.Elapsed().Seconds(), "rows/s")
			b.ReportMetric(peakMegabytes(b, worker), "worker-MB")
			b.ReportMetric(peakMegabytes(b, api), "api-MB")
			b.ReportMetric(dryRunSeconds(b, k), "dry-run-s")
		})
	}
}

func dryRunSeconds(b *testing.B, k *kithtest.Kith) float64 {
	return kithtest.Query[float64](b, k,
		`SELECT extract(epoch FROM max(created_at) FILTER (WHERE action = 'IMPORT_COMMITTED')
				- max(created_at) FILTER (WHERE action = 'IMPORT_CREATED')) FROM audit_entries WHERE entity_type = 'import'`)[0]
}
