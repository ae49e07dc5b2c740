package consent

import (
	"fmt"
	"slices"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// SignaturesKept is the kind of exception for what a guardian has signed for someone who stays.
const SignaturesKept = "waiver_signatures"

func (c *Consent) seal(tx *postgres.Tx, proof Proof) (err error) {
	if tx.Actor.Kind == actor.KindCustomer && proof.RecordedBy != nil {
		c.GuardianID = proof.RecordedBy
		if c.GuardianOrigin, err = vault.Seal(tx, *c.GuardianID, proof.Origin); err != nil {
			return err
		}
		proof.Origin = actor.Origin{}
	}
	c.Proof, err = vault.Seal(tx, c.CustomerID, proof)
	return err
}

type erasedKey uuid.UUID

// Open returns the proof. It is empty once the customer is erased, and has no origin once the guardian who decided is.
func (c *Consent) Open(tx *postgres.Tx) (Proof, error) {
	proof, err := vault.Peek[Proof](tx, c.Proof)
	if err != nil || proof.RecordedBy == nil {
		return proof, err
	}
	if c.GuardianID != nil {
		proof.Origin, err = vault.Peek[actor.Origin](tx, c.GuardianOrigin)
		return proof, err
	}
	// The first release put a guardian's origin into the proof itself, which cannot be changed.
	erased, err := postgres.Memo(tx, erasedKey(*proof.RecordedBy), func() (erased bool, err error) {
		err = tx.AsSystem(func() error {
			const isErased = "SELECT EXISTS (SELECT FROM erasures WHERE customer_id = ? AND status <> 'restored')"
			erased, err = postgres.Value[bool](tx.Raw(isErased, proof.RecordedBy))
			return err
		})
		return erased, err
	})
	if erased {
		proof.Origin = actor.Origin{}
	}
	return proof, err
}

// signaturesForOthers counts what a person has signed for dependents who stay. A waiver proves nothing without the name
// of whoever signed it, so that name stays, under the dependent's key.
func signaturesForOthers(tx *postgres.Tx, subject datamap.Subject) (datamap.Exception, error) {
	ids := append(postgres.Array[uuid.UUID]{subject.CustomerID}, subject.MergedIDs...)
	decisions, err := postgres.All[Consent](tx.Raw(`
		SELECT * FROM (
			SELECT * FROM consents WHERE guardian_id = ANY (?)
			UNION SELECT * FROM consents
			WHERE customer_id IN (SELECT customer_id FROM guardianships WHERE guardian_id = ?)) d
		WHERE customer_id IN (SELECT id FROM customers c WHERE c.id = d.customer_id AND c.deleted_at IS NULL)`,
		ids, subject.CustomerID))
	if err != nil {
		return datamap.Exception{}, fmt.Errorf("read the dependents' decisions: %w", err)
	}
	kept := datamap.Exception{
		Kind: SignaturesKept, Reason: "A dependent's waiver keeps the name that it was signed with, for as long as " +
			"their record exists. It proves nothing without.",
	}
	for _, d := range decisions {
		proof, err := vault.Peek[Proof](tx, d.Proof)
		if err != nil {
			return datamap.Exception{}, fmt.Errorf("open a proof: %w", err)
		}
		theirs := slices.Contains(ids, postgres.IDOf(proof.RecordedBy)) || subject.NamedIn(proof.Signature)
		if proof.Signature != "" && theirs {
			kept.Count++
		}
	}
	return kept, nil
}
