package money

import (
	"regexp"
	"strconv"
	"strings"
)

var decimalPattern = regexp.MustCompile(`^(-?\d{1,13})(?:[.,](\d+))?$`)

// ParseScaled reads a number as people type it, with a point or a comma, in units of 10^-digits.
// It refuses more decimals than that, which also refuses a separator of thousands in most currencies.
func ParseScaled(input string, digits int) (int64, bool) {
	parts := decimalPattern.FindStringSubmatch(strings.TrimSpace(input))
	if parts == nil || len(parts[2]) > digits {
		return 0, false
	}
	value, err := strconv.ParseInt(parts[1]+parts[2]+strings.Repeat("0", digits-len(parts[2])), 10, 64)
	return value, err == nil
}
