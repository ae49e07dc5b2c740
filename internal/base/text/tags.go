package text

import (
	"slices"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
)

// MaxTags is how many tags one record can have.
const MaxTags = 100

// Tag reads one tag. It cannot hold a comma, which separates tags in filters and spreadsheets.
func Tag(field, input string) (string, error) {
	tag, err := Line(field, 100)(strings.Join(strings.Fields(input), " "))
	if err != nil {
		return "", err
	}
	if strings.Contains(tag, ",") {
		return "", fault.Field(field, "%s must not contain commas", field)
	}
	return tag, nil
}

// Tags reads a list of tags, leaving out blanks and those that repeat an earlier one in any case.
func Tags(inputs []string) ([]string, error) {
	tags := []string{}
	for _, input := range inputs {
		tag, err := Tag("tags", input)
		if err != nil {
			return nil, err
		}
		repeated := slices.ContainsFunc(tags, func(earlier string) bool { return strings.EqualFold(earlier, tag) })
		if tag != "" && !repeated {
			tags = append(tags, tag)
		}
		if len(tags) > MaxTags {
			return nil, fault.Field("tags", "tags may list at most %d tags", MaxTags)
		}
	}
	return tags, nil
}
