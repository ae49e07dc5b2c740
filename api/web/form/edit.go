package form

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Snapshot returns a short digest of what each field shows. A form carries it, and Compare gets it back.
func Snapshot(fields []Field, shown url.Values) string {
	digests := url.Values{}
	for _, f := range flatten(fields) {
		if f.Kind != Secret && f.Kind != File {
			digests.Set(f.Name, f.digest(shown))
		}
	}
	return digests.Encode()
}

// Edit is what a person has done to a form whose record may have changed since it was opened.
type Edit struct {
	// Values is what was sent. For a field that the person left alone it has what the record says now.
	Values url.Values
	// Changed lists the fields that the person changed.
	Changed []Field
	// Conflicts lists those of them that someone else has changed too, to something else.
	Conflicts []Field
}

// Compare holds what was sent against what the form showed then, and against what it would show now.
// A field that the snapshot does not know counts as changed.
func Compare(fields []Field, snapshot string, sent, now url.Values) Edit {
	then, _ := url.ParseQuery(snapshot) // what cannot be read is not known
	edit := Edit{Values: maps.Clone(sent)}
	for _, f := range flatten(fields) {
		if !then.Has(f.Name) {
			edit.Changed = append(edit.Changed, f)
			continue
		}
		original, mine, theirs := then.Get(f.Name), f.digest(sent), f.digest(now)
		if mine == original {
			f.replace(edit.Values, now)
			continue
		}
		edit.Changed = append(edit.Changed, f)
		if theirs != original && theirs != mine {
			edit.Conflicts = append(edit.Conflicts, f)
		}
	}
	return edit
}

// replace gives the field the values that it has in from.
func (f Field) replace(values, from url.Values) {
	if f.Kind != Rows {
		values[f.Name] = append([]string{""}, from[f.Name]...)
		return
	}
	maps.DeleteFunc(values, func(name string, _ []string) bool { return strings.HasPrefix(name, f.Name+".") })
	for name, value := range from {
		if strings.HasPrefix(name, f.Name+".") {
			values[name] = value
		}
	}
}

func (f Field) digest(values url.Values) string {
	sum := sha256.Sum256([]byte(f.canonical(values)))
	return hex.EncodeToString(sum[:8])
}

var withoutLineBreaks = strings.NewReplacer("\r", "", "\n", "")

// canonical writes a field's value so that it is the same before and after its way through a browser.
func (f Field) canonical(values url.Values) string {
	value := strings.TrimSpace(last(values[f.Name]))
	switch f.Kind {
	case Rows:
		var cells []string
		for _, n := range f.filledRows(values) {
			for _, cell := range f.row(n) {
				cells = append(cells, cell.canonical(values))
			}
		}
		return strings.Join(cells, "\x00")
	case Check:
		return strconv.FormatBool(ticked(value))
	case Checks:
		return strings.Join(slices.Sorted(slices.Values(nonEmpty(values[f.Name]))), "\x00")
	case Area:
		return strings.ReplaceAll(value, "\r\n", "\n")
	default: // a browser drops the line breaks from an input of one line
		return withoutLineBreaks.Replace(value)
	}
}
