package text

import (
	"regexp"
	"regexp/syntax"
	"sync"
	"unicode/utf8"

	"github.com/kith-crm/kith/internal/base/fault"
)

// A match takes up to a step for each part of the pattern and each character of the text, and {1000} makes a
// short pattern large.
const (
	maxPatternSize = 2500
	// maxPatternsSize is for all patterns that one record is checked against.
	maxPatternsSize = 10_000
	maxMatchSteps   = 5_000_000
)

// A Pattern is a regular expression that an organisation has written. It is compiled when it is first used.
type Pattern struct {
	source   string
	size     int
	compiled func() (*regexp.Regexp, error)
}

// ParsePattern reads a regular expression of any size. See CheckPatterns.
func ParsePattern(field, source string) (*Pattern, error) {
	tree, err := syntax.Parse(source, syntax.Perl)
	if err != nil {
		return nil, fault.Field(field, "%s must be a regular expression in RE2 syntax", field)
	}
	compile := func() (*regexp.Regexp, error) { return regexp.Compile(source) }
	return &Pattern{source: source, size: sizeOf(tree), compiled: sync.OnceValues(compile)}, nil
}

// sizeOf counts the parts of an expression with its repetitions written out.
func sizeOf(tree *syntax.Regexp) int {
	size := 0
	for _, part := range tree.Sub {
		size += sizeOf(part)
	}
	switch tree.Op {
	case syntax.OpLiteral:
		return len(tree.Rune)
	case syntax.OpRepeat:
		return max(1, tree.Min, tree.Max) * (size + 1)
	default:
		return size + 1
	}
}

// CheckPatterns refuses patterns that would take too long to match, alone or together.
func CheckPatterns(field string, sources ...string) error {
	total := 0
	for _, source := range sources {
		if source == "" {
			continue
		}
		p, err := ParsePattern(field, source)
		if err != nil {
			return err
		}
		total += p.size
		if p.size > maxPatternSize || total > maxPatternsSize {
			return fault.Field(field, "The patterns would take too long to check. Use fewer or smaller repetitions.")
		}
	}
	return nil
}

// Check refuses a value that does not match, or that is too long to be matched quickly.
func (p *Pattern) Check(field, value string) error {
	if longest := maxMatchSteps / p.size; utf8.RuneCountInString(value) > longest {
		return fault.Field(field, "%s must be at most %d characters", field, longest)
	}
	compiled, err := p.compiled()
	if err != nil {
		return err
	}
	if !compiled.MatchString(value) {
		return fault.Field(field, "%s must match the pattern %s", field, p.source)
	}
	return nil
}
