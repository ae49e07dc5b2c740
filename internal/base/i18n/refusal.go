package i18n

import (
	"regexp"
	"strings"
)

var anyVerb = regexp.MustCompile(`%(\.\d+)?[dfqsv]`)

// RefusalKey returns the key of a refusal's format in the catalogue. Every verb is %s there, and so is the name of the
// field at fault if the format begins with it, which named reports.
func RefusalKey(format, field string) (key string, named bool) {
	key = anyVerb.ReplaceAllString(format, "%s")
	if rule, begins := strings.CutPrefix(key, field+" "); begins && field != "" {
		return "%s " + rule, true
	}
	return key, false
}
