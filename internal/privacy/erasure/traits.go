package erasure

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/google/uuid"
	"golang.org/x/text/unicode/norm"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	// shortestTrait leaves out codes such as 7, which any text may have by chance.
	shortestTrait = 3
	// phoneDigits is how much of a number's end is the same however it is written.
	phoneDigits = 8
)

// traits are what would give a person away in a text.
type traits struct {
	phrases []string // as wordsOf writes them
	numbers []string // the last digits of phone numbers
}

// traitsOf returns a hidden customer's name, addresses and codes. A last name or the value of a custom field counts
// only if nobody else has it, and a choice from a list never does.
func traitsOf(tx *postgres.Tx, kept originals) (traits, error) {
	c := &kept.Customer
	custom, err := json.Marshal(c.CustomValues)
	if err != nil {
		return traits{}, errors.New("the custom values cannot be written as JSON")
	}
	values, err := postgres.Values[string](tx.Raw(`
		SELECT code FROM identifiers WHERE customer_id = ?
		UNION ALL
		SELECT name FROM (SELECT ?::text AS name) given
		WHERE array(SELECT id FROM customers WHERE folded_last_name = fold(name) COLLATE "C") = '{}'
		UNION ALL
		SELECT v.value #>> '{}' FROM jsonb_each(coalesce(nullif(?::text, 'null'), '{}')::jsonb) v
		JOIN custom_fields f ON f.id::text = v.key AND f.options -> 0 IS NULL
		WHERE jsonb_typeof(v.value) IN ('string', 'number') AND few_customers(v.key, v.value, false, 1) = '{}'`,
		c.ID, c.LastName, string(custom)))
	if err != nil {
		return traits{}, err
	}
	values = append(values, c.ExternalID, c.Street)
	if c.FirstName != "" && c.LastName != "" {
		values = append(values, c.FullName(), c.LastName+" "+c.FirstName)
	}
	return newTraits(append(append(values, kept.addresses()...), c.Landline)), nil
}

func newTraits(values []string) (t traits) {
	for _, value := range values {
		digits := betweenDigits.Replace(value)
		if strings.HasPrefix(value, "+") && len(digits) > phoneDigits {
			t.numbers = append(t.numbers, digits[len(digits)-phoneDigits:])
		} else if words := wordsOf(value); len(strings.TrimSpace(words)) >= shortestTrait {
			t.phrases = append(t.phrases, words)
		}
	}
	return t
}

var betweenDigits = strings.NewReplacer(" ", "", "\u00a0", "", "-", "", ".", "", "/", "", "(", "", ")", "")

// wordsOf returns a text's words in lower case and without accents, each between spaces.
func wordsOf(text string) string {
	plain := strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Mn, r):
			return -1
		case unicode.IsLetter(r), unicode.IsDigit(r):
			return unicode.ToLower(r)
		}
		return ' '
	}, norm.NFD.String(text))
	return " " + strings.Join(strings.Fields(plain), " ") + " "
}

// in reports whether a text has one of the traits.
func (t traits) in(text string) bool {
	has := func(text string, parts []string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(text, part) })
	}
	return has(wordsOf(text), t.phrases) || has(betweenDigits.Replace(text), t.numbers)
}

// inJSON is in for each text and number of a value, as JSON has it.
func (t traits) inJSON(content any) (bool, error) {
	encoded, err := json.Marshal(content)
	if err != nil {
		return false, fmt.Errorf("a %T cannot be written as JSON", content)
	}
	var value any
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.UseNumber()
	if decoder.Decode(&value) != nil {
		return false, fmt.Errorf("a %T cannot be read as JSON", content)
	}
	return t.inValue(value), nil
}

func (t traits) inValue(value any) bool {
	switch value := value.(type) {
	case json.Number:
		return t.in(value.String())
	case string:
		// A part of an ID or of a time could pass for a member number.
		_, noTime := time.Parse(time.RFC3339, value)
		return noTime != nil && uuid.Validate(value) != nil && t.in(value)
	case []any:
		return slices.ContainsFunc(value, t.inValue)
	case map[string]any:
		return slices.ContainsFunc(slices.Collect(maps.Values(value)), t.inValue)
	}
	return false
}
