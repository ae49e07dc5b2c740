package rest

import (
	"cmp"
	"path"
	"reflect"
	"strings"
)

// publishedAs keeps the schema name of a type that has moved to another package, because generated clients use it.
var publishedAs = map[string]string{
	"booking.RosterEntry":      "roster.Entry",
	"customer.DeliveryAddress": "delivery.Address",
	"customer.DeliveryChanges": "delivery.Changes",
	"customer.Identifier":      "identifier.Identifier",
	"customer.IdentifierDraft": "identifier.Draft",
	"group.Community":          "community.Community",
	"group.CommunityChanges":   "community.Changes",
	"group.CommunityMember":    "community.Member",
	"group.HouseholdChanges":   "household.Changes",
	"merge.Duplicate":          "duplicate.Duplicate",
	"profile.Feedback":         "support.Feedback",
}

// schemaName puts each type's package before its name, since several packages have a Profile or Changes.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Name() == "" {
		return cmp.Or(hint, "Empty")
	}
	// The name of a generic type includes those of its arguments.
	fullName := t.PkgPath() + "." + strings.ReplaceAll(t.Name(), "[]", "List[")
	separator := func(r rune) bool { return strings.ContainsRune("[]*, {}", r) }
	var name strings.Builder
	for word := range strings.FieldsFuncSeq(fullName, separator) {
		qualified := path.Base(word)
		for part := range strings.SplitSeq(cmp.Or(publishedAs[qualified], qualified), ".") {
			if part != "" && part != "rest" && part != "jsonapi" {
				name.WriteString(strings.ToUpper(part[:1]) + part[1:])
			}
		}
	}
	return name.String()
}
