package kithtest

import (
	"bytes"
	"fmt"
	"html"
	"net/http"
	"strings"

	"github.com/kith-crm/kith/internal/base/money"
)

// IBAN is an account for tests. QRIBAN is its QR-IBAN.
const (
	IBAN   = "CH9300762011623852957"
	QRIBAN = "CH4431999123000889012"
)

// Transfer is a payment in a bank's file. A negative one is a reversal.
type Transfer struct {
	Amount                     int64
	Reference, Payer, Text, ID string
}

// Entry books some transfers together. One with a Sum has no details.
type Entry struct {
	Day       string
	Transfers []Transfer
	Sum       int64
}

// Camt054 returns a notification in version .04.
func Camt054(iban string, entries ...Entry) []byte {
	return camtFile("054.001.04", "BkToCstmrDbtCdtNtfctn", "Ntfctn", iban, entries)
}

// Camt053 returns a statement in version .08.
func Camt053(iban string, entries ...Entry) []byte {
	return camtFile("053.001.08", "BkToCstmrStmt", "Stmt", iban, entries)
}

func camtFile(version, root, report, iban string, entries []Entry) []byte {
	status, payer := "BOOK", "<Nm>%s</Nm>"
	if strings.HasSuffix(version, "08") {
		status, payer = "<Cd>BOOK</Cd>", "<Pty><Nm>%s</Nm></Pty>"
	}
	amount := func(minor int64) string {
		direction := map[bool]string{true: "DBIT", false: "CRDT"}[minor < 0]
		return fmt.Sprintf(`<Amt Ccy="CHF">%s</Amt><CdtDbtInd>%s</CdtDbtInd>`,
			money.Decimal(max(minor, -minor), "CHF"), direction)
	}
	var file bytes.Buffer
	fmt.Fprintf(&file,
		`<?xml version="1.0" encoding="UTF-8"?><Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.%s">`, version)
	fmt.Fprintf(&file, "<%s><GrpHdr><MsgId>%s</MsgId></GrpHdr><%s><Acct><Id><IBAN>%s</IBAN></Id></Acct>", root,
		Unique(), report, iban)
	for _, e := range entries {
		var details strings.Builder
		for _, t := range e.Transfers {
			e.Sum += t.Amount
			fmt.Fprintf(&details, "<TxDtls><Refs><AcctSvcrRef>%s</AcctSvcrRef></Refs>%s", t.ID, amount(t.Amount))
			fmt.Fprintf(&details, "<RltdPties><Dbtr>"+payer+"</Dbtr></RltdPties>", html.EscapeString(t.Payer))
			fmt.Fprintf(&details,
				"<RmtInf><Ustrd>%s</Ustrd><Strd><CdtrRefInf><Ref>%s</Ref></CdtrRefInf></Strd></RmtInf></TxDtls>",
				html.EscapeString(t.Text), t.Reference)
		}
		fmt.Fprintf(&file,
			"<Ntry>%s<RvslInd>%t</RvslInd><Sts>%s</Sts><BookgDt><Dt>%s</Dt></BookgDt><NtryDtls>%s</NtryDtls></Ntry>",
			amount(e.Sum), e.Sum < 0 && details.Len() > 0, status, e.Day, &details)
	}
	fmt.Fprintf(&file, "</%s></%s></Document>", report, root)
	return file.Bytes()
}

// UseAccount lets the organisation's invoices have QR-bills.
func (o *Org) UseAccount(iban string) {
	o.T.Helper()
	o.Update("billing-settings", o.OrgID, JSON{"iban": iban, "creditor": JSON{
		"name": "Studio Aare", "postal_code": "3011", "city": "Bern", "country": "CH",
	}}).Is(http.StatusOK)
}

// TryStatement uploads a bank's file.
func (o *Org) TryStatement(file []byte) *Response {
	o.T.Helper()
	return o.With("Content-Type", "application/xml").Post("/api/v1/bank-statements", file)
}

// Statement uploads a bank's file, and returns the statement once it is matched.
func (o *Org) Statement(file []byte) *Response {
	o.T.Helper()
	statement := o.TryStatement(file).Is(http.StatusCreated)
	Eventually(o.T, "the statement to be matched", func() bool {
		statement = o.Get("/api/v1/bank-statements/" + statement.Text("data.id")).Is(http.StatusOK)
		return statement.Text("data.attributes.status") == "completed"
	})
	return statement
}

// Invoice bills a customer for something that is no product. It returns the order's ID, and the invoice's reference.
func (o *Org) Invoice(customer Link, total int64) (orderID, reference string) {
	o.T.Helper()
	orderID = o.Create("orders", JSON{"total": total, "payments": []JSON{{"method": "invoice"}}}, customer)
	return orderID, o.Get("/api/v1/orders/" + orderID + "/invoices").Text("data.0.attributes.reference")
}
