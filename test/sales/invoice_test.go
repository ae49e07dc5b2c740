package sales_test

import (
	"encoding/csv"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/test/kithtest"
)

var swiss = JSON{
	"iban":       "CH44 3199 9123 0008 8901 2",
	"vat_rate":   810,
	"vat_number": "CHE-123.456.789 MWST",
	"creditor": JSON{
		"name":        "Studio Zürisee AG",
		"street":      "Seestrasse",
		"number":      "12",
		"postal_code": "8002",
		"city":        "Zürich",
		"country":     "CH",
	},
}

func thisYear() int { return time.Now().In(date.Zone("Europe/Zurich")).Year() }

// read runs a tool on a PDF, which is the file page.pdf in its folder.
func read(t *testing.T, pdf *kithtest.Response, script string) string {
	t.Helper()
	dir := t.ArtifactDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "page.pdf"), []byte(pdf.Is(200).Body), 0o600))
	command := exec.CommandContext(t.Context(), "sh", "-c", script)
	command.Dir = dir
	output, err := command.Output()
	require.NoError(t, err, "make test installs poppler and zbar")
	return string(output)
}

const (
	asText = "pdftotext -layout page.pdf -"
	asCode = "pdftoppm -r 150 -png page.pdf page && zbarimg -q --raw --oneshot -Sbinary $(ls page-*.png | tail -1)"
)

func TestTheQRCodeOnTheRenderedPageHasTheRightPayload(t *testing.T) {
	org := kithtest.NewOrg(t)
	configure(org, swiss)
	org.Update("billing-settings", org.OrgID, JSON{"iban": "CH45 3199 9123 0008 8901 2"}).Is(422).Says("check digits")
	jane := org.SignUp(JSON{"first_name": "Zoë", "last_name": "Šťastná (Müller)", "language": "de"})
	org.Kith.Exec(
		t,
		"UPDATE customers SET street = 'Rue du Lac 5', postal_code = '1207', city = 'Genève' WHERE id = $1",
		jane.ID,
	)
	orderID := org.Create(
		"orders",
		JSON{"total": 123450, "description": "Geschenk 🎁 für Mia", "payments": with("invoice")},
		jane.Link(),
		sell(org, tenClasses),
	)
	issued := org.Get("/api/v1/invoices").Has(JSON{"data.0.attributes.vat": 9250})
	pdf, number := "/api/v1/invoices/"+issued.Text("data.0.id")+"/pdf", fmt.Sprintf("INV-%d-000001", thisYear())

	reference := issued.Text("data.0.attributes.reference")
	assert.Regexp(t, fmt.Sprintf(`^0{14}%d00000001\d$`, thisYear()), reference)
	for language, phrases := range map[string][]string{
		"":   {"Rechnung " + number, "Zahlteil", "MWST 8.1 %", "1 234.50"},
		"fr": {"Facture", "Récépissé"},
		"it": {"Fattura", "Sezione pagamento"},
		"en": {"Invoice", "Payment part"},
	} {
		text := read(t, org.Get(pdf+"?language="+language), asText)
		for _, phrase := range append(phrases, "Zoë Šťastná (Müller)") {
			assert.Contains(t, text, phrase)
		}
	}
	assert.Equal(t, strings.Join([]string{
		"SPC",
		"0200",
		"1",
		"CH4431999123000889012",
		"S",
		"Studio Zürisee AG",
		"Seestrasse",
		"12",
		"8002",
		"Zürich",
		"CH",
		"",
		"",
		"",
		"",
		"",
		"",
		"",
		"1234.50",
		"CHF",
		"S",
		"Zoë Šťastná (Müller)",
		"Rue du Lac 5",
		"",
		"1207",
		"Genève",
		"CH",
		"QRR",
		reference,
		number,
		"EPD",
	}, "\n"), read(t, org.Get(pdf), asCode))

	act(org, "orders", orderID, "pay", JSON{"method": "bank"}).Is(200)
	_, link, _ := strings.Cut(org.AwaitMessage(jane.Email, "Ihre Quittung"), ": ")
	receipt := org.Anonymous().Get(link).Is(200)
	assert.Equal(t, "application/pdf", receipt.Header.Get("Content-Type"))
	t.Run("paid", func(t *testing.T) {
		assert.NotContains(t, read(t, receipt, asText), "Zahlteil", "nobody is asked to pay twice")
	})
	jane.Post("/api/v1/customers/receipts/"+issued.Text("data.0.id")+"/resend", nil).Is(200)
	kithtest.Eventually(
		t,
		"the copy",
		func() bool { return strings.Count(fmt.Sprint(org.Messages(jane.Email)), "Ihre Quittung INV") == 2 },
	)
	org.SignUp().Get("/api/v1/customers/receipts/" + issued.Text("data.0.id") + "/pdf").Is(404)
}

func TestInvoiceNumbersHaveNoGaps(t *testing.T) {
	org := kithtest.NewOrg(t)
	people := []*kithtest.Customer{org.SignUp(), org.SignUp(), org.SignUp()}
	// Every other order takes a number, and then fails on a second payment.
	assert.Equal(t, map[int]int{201: 6, 409: 6}, kithtest.AtOnce(12, func(i int) *kithtest.Response {
		return org.TryCreate("orders", JSON{"total": 100, "payments": with("cash", "cash")[:1+i%2]}, people[i%3].Link())
	}))
	var numbers []string
	for i := range 6 {
		numbers = append(numbers, fmt.Sprintf("INV-%d-%06d", thisYear(), i+1))
	}
	assert.ElementsMatch(t, numbers, org.Get("/api/v1/invoices").Texts("data.#.attributes.number"))
	_, err := org.Kith.SQL.Exec(t.Context(), "UPDATE invoices SET total = 1 WHERE org_id = $1", org.OrgID)
	require.ErrorContains(t, err, "append-only")
}

func TestErasureKeepsTheBooksAndLeavesNoTrace(t *testing.T) {
	org := kithtest.NewOrg(t)
	name, street, note, reason := kithtest.Unique(), kithtest.Unique(), kithtest.Unique(), kithtest.Unique()
	jane := org.SignUp(JSON{"last_name": name})
	id := org.Create("orders", JSON{
		"description":      note,
		"payments":         []JSON{{"method": "cash", "description": note}},
		"delivery_address": JSON{"street_address": street, "city": "Bern"},
	}, jane.Link(), sell(org, tenClasses))
	act(org, "orders", id, "refund", JSON{"amount": 500, "reason": reason, "to_wallet": true}).Is(200)
	jane.Export().
		Says(street).
		Says(reason).
		Has(JSON{"invoices.0.recipient.name": "Jane " + name, "passes.0.credits_left": 10})
	_, link, _ := strings.Cut(org.AwaitMessage(jane.Email, "Your receipt"), ": ")

	org.Erase(jane.ID)
	org.Kith.AssertNoTrace(t, name, street, note, reason)
	org.Anonymous().Get(link).Is(404)
	kept := org.Get("/api/v1/invoices").
		Has(JSON{"data.#.attributes.total": []int{20000, 500}, "data.0.attributes.recipient.name": ""})
	assert.Contains(t, read(t, org.Get("/api/v1/invoices/"+kept.Text("data.0.id")+"/pdf"), asText), "Erased customer")
	act(org, "orders", id, "refund", nil).Is(409).Says("erased")
}

func table(t testing.TB, file *kithtest.Response, separator rune) [][]string {
	t.Helper()
	reader := csv.NewReader(strings.NewReader(strings.TrimPrefix(file.Is(200).Body, "\uFEFF")))
	reader.Comma, reader.FieldsPerRecord = separator, -1
	rows, err := reader.ReadAll()
	require.NoError(t, err)
	return rows
}

func TestAccountingExports(t *testing.T) {
	org := kithtest.NewOrg(t)
	configure(org, swiss)
	jane := org.SignUp(JSON{"first_name": "=Zoë", "last_name": `Mül"ler`})
	id := org.Create("orders", JSON{"total": 10810, "payments": with("cash")}, jane.Link())
	act(org, "orders", id, "refund", JSON{"amount": 1081, "to_wallet": true}).Is(200)
	org.Create("wallet-transactions", JSON{"amount": 300, "reason": "goodwill"}, jane.Link())
	export := func(query string) *kithtest.Response { return org.Get("/api/v1/accounting-export?" + query) }
	columns := func(rows [][]string, positions ...int) (lines []string) {
		for _, row := range rows {
			var picked []string
			for _, position := range positions {
				picked = append(picked, row[position-1])
			}
			lines = append(lines, strings.Join(picked, " "))
		}
		return lines
	}
	assert.Equal(t, []string{
		"payment 1 1000 10001 108.10 0.00", "invoice 1 10001 3400 108.10 8.10", "refund 1 10001 2030 10.81 0.00",
		"credit_note 1 3400 10001 10.81 0.81", "wallet 1 3800 2030 3.00 0.00",
	}, columns(table(t, export(""), ',')[1:], 2, 4, 5, 6, 7, 8))
	assert.Equal(t, []string{
		"SA 1 1000 108.10 T9 0.00",
		"SI 1 3400 100.00 T1 8.10",
		"SP 1 2030 10.81 T9 0.00",
		"SC 1 3400 10.00 T1 0.81",
		"JD  3800 3.00 T9 0.00",
		"JC  2030 3.00 T9 0.00",
	}, columns(table(t, export("format=sage"), ',')[1:], 1, 2, 3, 8, 9, 10))
	assert.Equal(t, []string{"1 10001 '=Zoë"}, columns(table(t, export("format=customers"), ',')[1:], 1, 2, 3))

	export("format=datev").Is(400).Says("datev_consultant")
	configure(
		org,
		JSON{
			"books": JSON{
				"datev_consultant": 1001,
				"datev_client":     7,
				"rates":            JSON{"810": JSON{"revenue": 8400, "datev_key": 3}},
			},
		},
	)
	export("format=datev&from=2025-12-01&to=2026-01-31").Is(422).Says("one calendar year")
	batch := table(t, export("format=datev"), ';')
	assert.Equal(
		t,
		[]string{fmt.Sprintf("EXTF 700 21 Buchungsstapel 13 1001 7 %d0101 4 CHF", thisYear())},
		columns(batch[:1], 1, 2, 3, 4, 5, 11, 12, 13, 14, 22),
	)
	assert.Equal(
		t,
		[]string{fmt.Sprintf("108,10 S 10001 8400 3 INV-%d-000001", thisYear())},
		columns(batch[3:4], 1, 2, 7, 8, 9, 11),
	)
	people := table(t, export("format=datev_customers"), ';')
	assert.Equal(t, []string{"10001 M\xfcl\"ler " + jane.Email}, columns(people[2:], 1, 4, 33))
	assert.Equal(
		t,
		[]int{31, 125, 125, 254, 254},
		[]int{len(batch[0]), len(batch[1]), len(batch[2]), len(people[1]), len(people[2])},
	)
	assert.Equal(t, []string{"Telefon E-Mail"}, columns(people[1:2], 29, 33))
}

func TestAnOrdinaryIBANAndUnusualAddresses(t *testing.T) {
	org := kithtest.NewOrg(t)
	configure(org, swiss)
	configure(org, JSON{"iban": "CH5800791123000889012"})
	for name, street := range map[string]string{
		"no address":   "",
		"long address": strings.Repeat("Längere Strasse ", 30),
	} {
		t.Run(name, func(t *testing.T) {
			c, debtor := person(
				org,
				JSON{"external_id": name, "given_name": strings.Repeat("Мария Anna ", 9)},
			), "\n\n\n\n\n\n\n\n"
			if street != "" {
				org.Kith.Exec(
					t,
					"UPDATE customers SET street = $2, postal_code = '10115', city = 'Berlin',"+
						" country = 'DE' WHERE id = $1",
					c.ID,
					street,
				)
				debtor = "Länger\n\n10115\nBerlin\nDE\n"
			}
			id := org.Create(
				"orders",
				JSON{"total": 5000, "payments": []JSON{{"method": "cash", "amount": 1000}, {"method": "invoice"}}},
				c.Link(),
			)
			payload := read(
				t,
				org.Get("/api/v1/invoices/"+show(org, "orders", id+"/invoices").Text("data.0.id")+"/pdf"),
				asCode,
			)
			assert.Contains(t, payload, "\n40.00\nCHF\n")
			assert.Contains(t, payload, debtor+"SCOR\nRF")
		})
	}
}
