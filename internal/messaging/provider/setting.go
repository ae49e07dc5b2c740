package provider

import (
	"maps"
	"slices"
)

// Setting is one of the values that an account of some kind takes.
type Setting struct {
	Name   string
	Secret bool
}

// Kinds returns the names of the providers that Kith can use.
func (d *Directory) Kinds() []string { return slices.Sorted(maps.Keys(d.kinds)) }

// SettingsOf returns what an account of a kind takes, or nothing if there is no such kind.
func (d *Directory) SettingsOf(kind string) (settings []Setting) {
	k := d.kinds[kind]
	for _, name := range slices.Sorted(maps.Keys(k.shared)) {
		settings = append(settings, Setting{name, slices.Contains(k.secret, name)})
	}
	return settings
}
