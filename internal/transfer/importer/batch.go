package importer

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/klauspost/compress/s2"

	"github.com/kith-crm/kith/internal/base/contact"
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
	File     string              `json:"file,omitempty" doc:"In an archive"`
	Line     int                 `json:"line"`
	Position int                 `json:"position" doc:"Orders the notes of all files. In a single file it is the line"`
	Kind     clientlist.ListKind `json:"kind,omitempty" doc:"Of what an undoing has left"`
	Conflict bool                `json:"conflict,omitempty" doc:"The row may or may not be that customer; answer with the option verdicts"`
	Outcome  Outcome             `json:"outcome" enum:"created,updated,skipped,duplicate,error"`
	Column   string              `json:"column,omitempty"`
	Message  string              `json:"message"`
	// MatchedBy, OtherLine and CustomerID say whom the row is, or resembles.
	MatchedBy  string    `json:"matched_by,omitempty" enum:"kith_id,external_id,email,phone,name_and_birth_date"`
	OtherLine  int       `json:"other_line,omitempty"`
	CustomerID uuid.UUID `json:"customer_id,omitzero"`
}

// say returns a note on a row. Pages translate it by its format.
func say(outcome Outcome, format string, args ...any) Note {
	return Note{Outcome: outcome, Message: fmt.Sprintf(format, args...)}
}

// A stage is committed after those before it, whose rows its own refer to.
type stage int

const (
	peopleStage stage = iota
	relationStage
	holdingStage
	visitStage
)

func stageOf(kind clientlist.ListKind) stage {
	switch kind {
	case clientlist.Customers:
		return peopleStage
	case clientlist.Consents, clientlist.Relations:
		return relationStage
	case clientlist.Visits:
		return visitStage
	default:
		return holdingStage
	}
}

// step is a row of customers that the commit has to write.
type step struct {
	Line       int
	CustomerID uuid.UUID
	Exists     bool
	// Merged means that the row is about a record which was merged into this one, so it only fills gaps.
	Merged bool
	// Linked means that the row gives its customer a guardian, even if it changes nothing else.
	Linked  bool
	Values  clientlist.Values
	Consent clientlist.Consent
	Extras  clientlist.Extras
	// Source and NoteSource say what the person and the note of the extras are where they come from.
	Source, NoteSource uuid.UUID
}

// item is any other row that the commit has to write, or something that follows from a row of customers.
type item struct {
	Line int
	// Outcome is how the row is counted. It is empty for what follows from a row.
	Outcome    Outcome
	CustomerID uuid.UUID
	// OtherID is the payer or the guardian.
	OtherID uuid.UUID
	// Named has the addresses by which the row names its customer.
	Named   contact.Points
	Holding clientlist.Holding
	Consent clientlist.Consent
	// Source and Digest are those of an importedRow. Known is the digest that the dry run found for that source.
	Source, Digest, Known uuid.UUID
}

// A place is where a batch's lines are: in which file, and how many positions come before that file's first.
type place struct {
	File   string
	Offset int
}

func (p place) locate(note Note, line int) Note {
	note.File, note.Line, note.Position = p.File, line, p.Offset+line
	return note
}

type plan struct {
	Place  place
	Steps  []step
	Items  []item
	Counts Counts
}

type report struct {
	File  string
	Notes []Note
	// Failed has the cells of the rows with errors, by line.
	Failed map[int][]string
}

type batch struct {
	ImportID uuid.UUID
	LastLine int // a position
	Stage    stage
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
