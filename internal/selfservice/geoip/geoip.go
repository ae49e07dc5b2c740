// Package geoip names the place of an IP address from a local database in MaxMind's format, so that
// no address leaves the installation.
package geoip

import (
	"cmp"
	"fmt"
	"net/netip"
	"os"
	"strings"

	"github.com/oschwald/maxminddb-golang/v2"

	"github.com/kith-crm/kith/internal/base/text"
)

// Database is a city or country database. The zero value knows no places.
type Database struct{ reader *maxminddb.Reader }

// Open reads a database into memory, so that its file can be replaced meanwhile. An empty path gives an empty one.
func Open(path string) (Database, error) {
	const problem = "KITH_GEOIP_DATABASE must be the path of an .mmdb file: %w"
	if path == "" {
		return Database{}, nil
	}
	content, err := os.ReadFile(path)
	if err != nil {
		return Database{}, fmt.Errorf(problem, err)
	}
	reader, err := maxminddb.OpenBytes(content)
	if err != nil {
		return Database{}, fmt.Errorf(problem, err)
	}
	return Database{reader: reader}, nil
}

type place struct {
	Names map[string]string `maxminddb:"names"`
}

func (p place) in(language text.Language) string {
	return cmp.Or(p.Names[string(language)], p.Names[string(text.English)])
}

// Place returns a place such as "Mumbai, India", or "" if the address is not known.
func (d Database) Place(ip netip.Addr, language text.Language) string {
	var record struct {
		City    place `maxminddb:"city"`
		Country place `maxminddb:"country"`
	}
	if d.reader == nil || !ip.IsValid() || d.reader.Lookup(ip).Decode(&record) != nil {
		return ""
	}
	return strings.Trim(record.City.in(language)+", "+record.Country.in(language), ", ")
}
