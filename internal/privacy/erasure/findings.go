package erasure

import (
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// Findings are what an erasure leaves of a person beyond the records under the pseudonym.
type Findings struct {
	Kept     []datamap.Exception `json:"kept,omitempty" doc:"What is kept on purpose, and why"`
	Mentions []Mention           `json:"mentions,omitempty" doc:"The organisation's own texts that still name the person"`
}

// Mention is a text that only staff can change.
type Mention struct {
	Entity string    `json:"entity" doc:"segment, campaign, automation, message_template, community or tag"`
	ID     uuid.UUID `json:"id"`
}

// survey runs before the first step, while it is still known who the person is. It sets aside what must be kept, and
// looks for the person in what staff have typed.
func (s *Service) survey(tx *postgres.Tx, e *Erasure) error {
	kept, err := vault.Open[originals](tx, e.Originals)
	if err != nil {
		return fmt.Errorf("open the originals: %w", err)
	}
	person, err := traitsOf(tx, kept)
	if err != nil {
		return fmt.Errorf("read what identifies the person: %w", err)
	}
	subject := datamap.Subject{
		CustomerID: e.CustomerID, Pseudonym: *e.Pseudonym, ErasureID: e.ID, MergedIDs: e.MergedIDs, NamedIn: person.in,
	}
	e.Findings = new(Findings)
	for _, table := range s.Map.Tables {
		if table.Typed != nil {
			if err := e.search(tx, table, person); err != nil {
				return fmt.Errorf("search %s: %w", table.Name, err)
			}
		}
		if table.Except == nil {
			continue
		}
		exception, err := table.Except(tx, subject)
		if err != nil {
			return fmt.Errorf("set aside from %s: %w", table.Name, err)
		}
		if exception.Count > 0 {
			e.Findings.Kept = append(e.Findings.Kept, exception)
		}
	}
	return nil
}

// search forgets the table's texts that name the person, or else notes them.
func (e *Erasure) search(tx *postgres.Tx, table datamap.Table, person traits) error {
	texts, err := table.Typed.Read(tx)
	if err != nil {
		return err
	}
	var found, onlyFor []uuid.UUID
	for _, t := range texts {
		named, err := person.inJSON(t.Content)
		if err != nil {
			return err
		}
		if t.CustomerID == e.CustomerID {
			onlyFor = append(onlyFor, t.ID)
		}
		if named || t.CustomerID == e.CustomerID {
			found = append(found, t.ID)
		}
	}
	if len(found) == 0 {
		return nil
	}
	if table.Typed.Forget != nil {
		e.count(datamap.DeleteCustomerRecord, table.Name, int64(len(found)))
		return table.Typed.Forget(tx, found)
	}
	for _, id := range found {
		e.Findings.Mentions = append(e.Findings.Mentions, Mention{Entity: table.Typed.Entity, ID: id})
		if err := audit.Mute(tx, id); err != nil {
			return fmt.Errorf("keep it out of the audit trail: %w", err)
		}
	}
	return audit.ForgetTyped(tx, onlyFor)
}
