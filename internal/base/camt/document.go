package camt

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/kith-crm/kith/internal/base/money"
)

// maxElement bounds what one element may take of memory: an entry with all its payments, or a single text.
const maxElement = MaxSize

var kinds = map[string]Kind{"BkToCstmrStmt": Camt053, "BkToCstmrDbtCdtNtfctn": Camt054}

// document reads one XML file, an entry at a time.
func (r *reader) document(source io.Reader) error {
	limited := &io.LimitedReader{R: source, N: maxElement}
	decoder := newDecoder(limited)
	var kind Kind
	for {
		token, err := decoder.Token()
		switch {
		case err != nil && kind == "":
			return errNoCamt
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return errDamaged
		}
		start, ok := token.(xml.StartElement)
		if !ok {
			continue
		}
		switch name := start.Name.Local; {
		case kind == "" && name == "Document":
		case kind == "":
			if kind = kinds[name]; kind == "" {
				return errNoCamt
			}
		case name == "Stmt", name == "Ntfctn":
			err = r.statement(decoder, limited, kind)
		default:
			err = damagedIf(decoder.Skip())
		}
		if err != nil {
			return err
		}
	}
}

func damagedIf(err error) error {
	if err != nil {
		return errDamaged
	}
	return nil
}

// newDecoder believes a byte order mark over the encoding that the file declares, as editors leave that as it was.
func newDecoder(source io.Reader) *xml.Decoder {
	buffered := bufio.NewReader(source)
	beginning, _ := buffered.Peek(3) // a shorter file has no mark
	marked := slices.ContainsFunc([]string{"\xEF\xBB\xBF", "\xFF\xFE", "\xFE\xFF"}, func(mark string) bool {
		return bytes.HasPrefix(beginning, []byte(mark))
	})
	decoder := xml.NewDecoder(transform.NewReader(buffered, unicode.BOMOverride(transform.Nop)))
	decoder.CharsetReader = func(label string, input io.Reader) (io.Reader, error) {
		if marked {
			return input, nil
		}
		encoding, err := htmlindex.Get(label)
		if err != nil {
			return nil, err
		}
		return encoding.NewDecoder().Reader(input), nil
	}
	return decoder
}

type account struct {
	IBAN     string `xml:"Id>IBAN"`
	Other    string `xml:"Id>Othr>Id"`
	Currency string `xml:"Ccy"`
}

type balance struct {
	Type      string `xml:"Tp>CdOrPrtry>Cd"`
	Amount    amount `xml:"Amt"`
	Direction string `xml:"CdtDbtInd"`
}

// A draft is a statement that is being read.
type draft struct {
	Statement
	balances []balance
	booked   int64
}

func (r *reader) statement(decoder *xml.Decoder, limited *io.LimitedReader, kind Kind) error {
	d := draft{Statement: Statement{Kind: kind}}
	for {
		limited.N = maxElement
		token, err := decoder.Token()
		if err != nil {
			return errDamaged
		}
		switch element := token.(type) {
		case xml.EndElement:
			r.statements, r.items = append(r.statements, d.Statement), r.items+len(d.Items)
			return d.checkBalances()
		case xml.StartElement:
			if err := d.read(decoder, &element); err != nil {
				return err
			}
		}
		if r.items+len(d.Items)+len(d.balances) > MaxItems {
			return errTooMany
		}
	}
}

func (d *draft) read(decoder *xml.Decoder, element *xml.StartElement) error {
	switch element.Name.Local {
	case "Acct":
		var a account
		if decoder.DecodeElement(&a, element) != nil {
			return errDamaged
		}
		d.IBAN = compact(cmp.Or(a.IBAN, a.Other))
		return d.noteCurrency(a.Currency)
	case "Bal":
		var b balance
		if decoder.DecodeElement(&b, element) != nil {
			return errDamaged
		}
		d.balances = append(d.balances, b)
		return d.noteCurrency(b.Amount.Currency)
	case "Ntry":
		var e entry
		if decoder.DecodeElement(&e, element) != nil {
			return errDamaged
		}
		return d.add(&e)
	}
	return damagedIf(decoder.Skip())
}

func (d *draft) noteCurrency(code string) error {
	code = shorten(compact(code))
	if d.Currency = cmp.Or(d.Currency, code); code != "" && code != d.Currency {
		return refuse("The file mixes the currencies %s and %s", d.Currency, code)
	}
	return nil
}

func (d *draft) add(e *entry) error {
	if err := d.noteCurrency(e.Amount.Currency); err != nil {
		return err
	}
	if alias := compact(e.AccountAlias); alias != "" && !slices.Contains(d.Aliases, alias) &&
		len(d.Aliases) < MaxFiles {
		d.Aliases = append(d.Aliases, alias)
	}
	if !e.booked() {
		d.Unbooked++
		return nil
	}
	items, err := e.items(d.Currency)
	if err != nil {
		return err
	}
	d.Items, d.booked = append(d.Items, items...), d.booked+items[0].EntryAmount
	return nil
}

// checkBalances holds the entries against the balances before and after them. A page of a long statement lacks
// one of them.
func (d *draft) checkBalances() error {
	var opening, closing *balance
	for i := range d.balances {
		switch b := &d.balances[i]; compact(b.Type) {
		case "OPBD", "PRCD":
			opening = b
		case "CLBD":
			closing = b
		}
	}
	if opening == nil || closing == nil {
		return nil
	}
	before, err := opening.Amount.signed(opening.Direction, d.Currency)
	if err != nil {
		return err
	}
	after, err := closing.Amount.signed(closing.Direction, d.Currency)
	if err != nil {
		return err
	}
	if before+d.booked != after {
		return refuse("The file does not add up: its entries lead to a balance of %s, but it closes with %s",
			money.Format(before+d.booked, d.Currency), money.Format(after, d.Currency))
	}
	return nil
}

// compact returns a code without spaces, in capitals.
func compact(code string) string {
	return shorten(strings.ToUpper(strings.Join(strings.Fields(code), "")))
}

// shorten returns a text on one line, at no more than the length that the standard allows.
func shorten(text string) string {
	const longest = 500
	runes := []rune(strings.Join(strings.Fields(text), " "))
	return string(runes[:min(len(runes), longest)])
}
