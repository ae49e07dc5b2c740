package camt

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/base/money"
)

// An entry is one booking on the account. Where versions .04 and .08 differ it has the elements of both.
type entry struct {
	AccountAlias string `xml:"NtryRef"`
	Amount       amount `xml:"Amt"`
	Direction    string `xml:"CdtDbtInd"`
	Reversal     string `xml:"RvslInd"`
	Status       struct {
		Text string `xml:",chardata"`
		Code string `xml:"Cd"`
	} `xml:"Sts"`
	Booked       moment        `xml:"BookgDt"`
	Value        moment        `xml:"ValDt"`
	ID           string        `xml:"AcctSvcrRef"`
	Charges      []charge      `xml:"Chrgs>Rcrd"`
	Transactions []transaction `xml:"NtryDtls>TxDtls"`
	Text         string        `xml:"AddtlNtryInf"`
}

type transaction struct {
	ID         string    `xml:"Refs>AcctSvcrRef"`
	EndToEndID string    `xml:"Refs>EndToEndId"`
	UETR       string    `xml:"Refs>UETR"`
	Amount     amount    `xml:"Amt"`
	Detail     amount    `xml:"AmtDtls>TxAmt>Amt"`
	Direction  string    `xml:"CdtDbtInd"`
	Charges    []charge  `xml:"Chrgs>Rcrd"`
	Debtor     party     `xml:"RltdPties>Dbtr"`
	OnBehalfOf party     `xml:"RltdPties>UltmtDbtr"`
	References []string  `xml:"RmtInf>Strd>CdtrRefInf>Ref"`
	Remarks    []string  `xml:"RmtInf>Strd>AddtlRmtInf"`
	Texts      []string  `xml:"RmtInf>Ustrd"`
	Return     *struct{} `xml:"RtrInf"`
}

type party struct {
	Name      string `xml:"Nm"`
	PartyName string `xml:"Pty>Nm"`
}

type moment struct {
	Date string `xml:"Dt"`
	Time string `xml:"DtTm"`
}

type charge struct {
	Amount    amount `xml:"Amt"`
	Direction string `xml:"CdtDbtInd"`
	Included  string `xml:"ChrgInclInd"`
}

type amount struct {
	Value    string `xml:",chardata"`
	Currency string `xml:"Ccy,attr"`
}

var decimal = regexp.MustCompile(`^\+?0*(\d{0,11})(?:\.(\d*))?$`)

// signed returns the amount in minor units, negative for a debit.
func (a amount) signed(direction, currency string) (int64, error) {
	value, digits := compact(a.Value), money.Digits(currency)
	parts := decimal.FindStringSubmatch(value)
	if parts == nil || !strings.ContainsAny(value, "0123456789") || len(strings.TrimRight(parts[2], "0")) > digits {
		return 0, refuse("The file has an amount that cannot be read: %s", value)
	}
	fraction := (parts[2] + strings.Repeat("0", digits))[:digits]
	minor, _ := strconv.ParseInt("0"+parts[1]+fraction, 10, 64) // the pattern admits only what fits
	switch compact(direction) {
	case "CRDT":
		return minor, nil
	case "DBIT":
		return -minor, nil
	}
	return 0, errDamaged
}

func yes(flag string) bool { return compact(flag) == "TRUE" || compact(flag) == "1" }

func (e *entry) booked() bool { return compact(e.Status.Text+e.Status.Code) == "BOOK" }

func (e *entry) day() (date.Date, error) {
	given := compact(cmp.Or(e.Booked.Date, e.Booked.Time, e.Value.Date, e.Value.Time))
	day, err := date.Parse("file", given[:min(len(given), len("2006-01-02"))])
	if err != nil || day == "" {
		return "", refuse("The file has an entry without a date that can be read")
	}
	return day, nil
}

// items returns the entry's payments: at least one.
func (e *entry) items(currency string) ([]Item, error) {
	total, err := e.Amount.signed(e.Direction, currency)
	if err != nil {
		return nil, err
	}
	day, err := e.day()
	if err != nil {
		return nil, err
	}
	whole := Item{
		Day: day, Amount: total, EntryAmount: total, Reversal: yes(e.Reversal), EntryID: shorten(e.ID),
		Text: shorten(e.Text), Collective: true,
	}
	if len(e.Transactions) == 0 {
		return []Item{whole}, nil
	}
	items, sum, charges := make([]Item, len(e.Transactions)), int64(0), []charge{}
	for i := range e.Transactions {
		t := &e.Transactions[i]
		if items[i], err = e.item(t, whole, currency); err != nil {
			return nil, err
		}
		sum, charges = sum+items[i].Amount, append(charges, t.Charges...)
	}
	// Banks list the charges on the entry, on its payments or on both, and some have taken them off already.
	if sum != total && sum+included(e.Charges, currency) != total && sum+included(charges, currency) != total {
		return nil, refuse("The file does not add up: an entry of %s on %s has payments of %s",
			money.Format(total, currency), day, money.Format(sum, currency))
	}
	return items, nil
}

func (e *entry) item(t *transaction, item Item, currency string) (_ Item, err error) {
	given, alone := cmp.Or(t.Amount, t.Detail), len(e.Transactions) == 1
	inOwnCurrency := given != amount{} && cmp.Or(compact(given.Currency), currency) == currency
	switch {
	case inOwnCurrency:
		if item.Amount, err = given.signed(cmp.Or(t.Direction, e.Direction), currency); err != nil {
			return Item{}, err
		}
	case !alone:
		return Item{}, refuse("An entry of %s has a payment without an amount in %s", item.Day, currency)
	}
	if len(t.References) > 0 {
		item.Reference = compact(t.References[0])
	}
	item.Payer = shorten(cmp.Or(t.Debtor.Name, t.Debtor.PartyName, t.OnBehalfOf.Name, t.OnBehalfOf.PartyName))
	text := shorten(strings.Join(append(t.Texts, t.Remarks...), " "))
	item.Collective = alone && item.Reference+item.Payer+text == ""
	if text != "" || !alone {
		item.Text = text
	}
	item.Reversal = item.Reversal || t.Return != nil
	item.BankID, item.EndToEndID = shorten(t.ID), shorten(cmp.Or(t.UETR, t.EndToEndID))
	if item.EndToEndID == "NOTPROVIDED" {
		item.EndToEndID = ""
	}
	return item, nil
}

// included returns what charges have taken off an entry, as a negative amount.
func included(charges []charge, currency string) (sum int64) {
	for _, c := range charges {
		if minor, err := c.Amount.signed(cmp.Or(c.Direction, "DBIT"), currency); err == nil &&
			(c.Included == "" || yes(c.Included)) {
			sum += minor
		}
	}
	return sum
}
