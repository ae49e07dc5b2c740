// Package archive reads and writes the file of a backup, in constant memory.
//
// The file is a tar archive, compressed with Zstandard and encrypted with age, whose passphrase is the master key in
// base64. It holds manifest.json, then each table's rows in PostgreSQL's COPY text format, then the objects, and last
// totals.json.
package archive

import (
	"time"

	"github.com/google/uuid"
)

const (
	format        = "kith-backup/1"
	manifestName  = "manifest.json"
	totalsName    = "totals.json"
	tablesFolder  = "tables/"
	objectsFolder = "objects/"

	// ageIntro is the first line of every age file.
	ageIntro = "age-encryption.org/v1\n"
	// The passphrase is 256 random bits, so it needs none of the stretching that a typed one does.
	workFactor = 10
	// window is the memory that compression looks back over.
	window = 4 << 20
)

// Manifest says what an archive holds.
type Manifest struct {
	Format string `json:"format"`
	// TakenAt is the moment that the rows show.
	TakenAt       time.Time      `json:"taken_at"`
	Migrations    []int64        `json:"migrations"`
	Tables        []Table        `json:"tables"`
	Organisations []Organisation `json:"organisations"`
	// RootKey is the installation's, wrapped as in the database.
	RootKey []byte `json:"root_key"`
	// OtherKeys are the fingerprints of the further master keys that were set. Rows may be wrapped under them.
	OtherKeys [][]byte `json:"other_keys,omitempty"`
	// FirstLogin is what "kith up" shows as the way in.
	FirstLogin Login `json:"first_login,omitzero"`
}

// Table names a table, and its columns in the order of its rows' fields.
type Table struct {
	Name    string   `json:"name"`
	Columns []string `json:"columns"`
}

// Organisation names one of the installation's.
type Organisation struct {
	ID   uuid.UUID `json:"id"`
	Name string    `json:"name"`
}

// Login is a way into an organisation.
type Login struct {
	OrgID         uuid.UUID `json:"org_id"`
	APIKey        string    `json:"api_key"`
	AdminEmail    string    `json:"admin_email"`
	AdminPassword string    `json:"admin_password"`
}

// Totals count what an archive holds.
type Totals struct {
	Rows    map[string]int64 `json:"rows"`
	Objects int64            `json:"objects"`
}

// AllRows returns the number of rows in all tables.
func (t Totals) AllRows() (sum int64) {
	for _, rows := range t.Rows {
		sum += rows
	}
	return sum
}
