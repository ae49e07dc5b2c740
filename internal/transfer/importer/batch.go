package importer

import (
	"bytes"
	"encoding/gob"
	"errors"

	"github.com/google/uuid"
	"github.com/klauspost/compress/s2"

	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/transfer/importer/clientlist"
)

// A batch is cut at whichever of these comes first.
const (
	batchRows  = 2000
	batchBytes = 2 << 20
)

// Outcome is what becomes of a row.
type Outcome string

// The outcomes.
const (
	Created   Outcome = "created"
	Updated   Outcome = "updated"
	Skipped   Outcome = "skipped"   // the customer exists and stays as they are, or was erased
	Duplicate Outcome = "duplicate" // an earlier row is the same person
	Refused   Outcome = "error"
)

// Counts are rows by outcome.
type Counts struct {
	Created    int `json:"created"`
	Updated    int `json:"updated"`
	Skipped    int `json:"skipped"`
	Duplicates int `json:"duplicates"`
	Errors     int `json:"errors"`
}

// Rows returns their sum.
func (c Counts) Rows() int { return c.Created + c.Updated + c.Skipped + c.Duplicates + c.Errors }

func (c *Counts) add(outcome Outcome, rows int) {
	switch outcome {
	case Created:
		c.Created += rows
	case Updated:
		c.Updated += rows
	case Skipped:
		c.Skipped += rows
	case Duplicate:
		c.Duplicates += rows
	case Refused:
		c.Errors += rows
	}
}

func (c *Counts) addAll(other Counts) {
	c.Created += other.Created
	c.Updated += other.Updated
	c.Skipped += other.Skipped
	c.Duplicates += other.Duplicates
	c.Errors += other.Errors
}

// Note is one line of the report. A row that is simply created has none; one with several errors has several.
type Note struct {
	Line    int     `json:"line"`
	Outcome Outcome `json:"outcome" enum:"created,updated,skipped,duplicate,error"`
	Column  string  `json:"column,omitempty"`
	Message string  `json:"message"`
	// MatchedBy, OtherLine and CustomerID say whom the row is, or resembles.
	MatchedBy  string    `json:"matched_by,omitempty" enum:"external_id,email,phone,name_and_birth_date"`
	OtherLine  int       `json:"other_line,omitempty"`
	CustomerID uuid.UUID `json:"customer_id,omitzero"`
}

// step is a row that the commit has to write.
type step struct {
	Line       int
	CustomerID uuid.UUID
	Exists     bool
	Values     clientlist.Values
	Consent    clientlist.Consent
}

type plan struct {
	Steps  []step
	Counts Counts
}

type report struct {
	Notes []Note
	// Failed has the cells of the rows with errors, by line.
	Failed map[int][]string
}

type batch struct {
	ImportID uuid.UUID
	LastLine int
	Plan     []byte
	Report   []byte
}

func (batch) TableName() string { return "import_batches" }

// pack encodes with gob, which tolerates fields that are added or removed between releases.
func pack(key keyring.Key, value any) ([]byte, error) {
	var encoded bytes.Buffer
	if gob.NewEncoder(&encoded).Encode(value) != nil {
		return nil, errors.New("an import's batch cannot be encoded")
	}
	return key.Seal(s2.Encode(nil, encoded.Bytes()), nil), nil
}

func unpack[T any](key keyring.Key, sealed []byte) (value T, err error) {
	if sealed == nil {
		return value, nil
	}
	compressed, err := key.Open(sealed, nil)
	if err != nil {
		return value, err
	}
	encoded, err := s2.Decode(nil, compressed)
	if err != nil || gob.NewDecoder(bytes.NewReader(encoded)).Decode(&value) != nil {
		return value, errors.New("an import's batch cannot be decoded")
	}
	return value, nil
}

func (r report) pack(key keyring.Key) ([]byte, error) {
	if len(r.Notes) == 0 {
		return nil, nil
	}
	return pack(key, r)
}
