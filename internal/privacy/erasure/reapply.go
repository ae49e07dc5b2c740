package erasure

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// receiptFolder holds a copy of every receipt. A restore of the database can bring erased people back and lose
// the record of their erasure. The copies survive that, so Reapply can erase them again.
const receiptFolder = "receipts/"

// filedReceipt is such a copy. Its fields are named as in the admin API.
type filedReceipt struct {
	Receipt   []byte `json:"signed_receipt"`
	Signature []byte `json:"signature"`
}

func (s *Service) file(ctx context.Context, id uuid.UUID) error {
	e, err := s.get(ctx, id)
	if err != nil {
		return err
	}
	content, err := json.Marshal(filedReceipt{e.Receipt, e.Signature})
	if err != nil {
		return err
	}
	key := fmt.Sprintf("%s%s/%s.json", receiptFolder, actor.From(ctx).OrgID, id)
	return s.Blobs.Put(ctx, key, "application/json", content)
}

// EachReceipt visits the filed receipts. Those that this installation did not sign are reported at the end.
func (s *Service) EachReceipt(ctx context.Context, visit func(context.Context, Receipt) error) error {
	keys, err := s.Blobs.List(ctx, receiptFolder)
	if err != nil {
		return err
	}
	var forged ForgedReceipts
	for _, key := range keys {
		content, err := s.Blobs.Get(ctx, key)
		if err != nil {
			return err
		}
		receipt, genuine := s.readReceipt(content)
		if !genuine {
			forged = append(forged, key)
			continue
		}
		if err := visit(actor.AsSystem(ctx, receipt.OrgID), receipt); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	if len(forged) > 0 {
		return forged
	}
	return nil
}

// ForgedReceipts are the keys of filed receipts that this installation did not sign.
type ForgedReceipts []string

func (f ForgedReceipts) Error() string {
	const verdict = " is not a receipt that this installation signed"
	return strings.Join(f, verdict+"\n") + verdict
}

// readReceipt decodes a filed receipt, and reports whether this installation signed it.
func (s *Service) readReceipt(content []byte) (Receipt, bool) {
	var filed filedReceipt
	if json.Unmarshal(content, &filed) != nil {
		return Receipt{}, false
	}
	if !ed25519.Verify(s.DB.Keys.PublicKey(), filed.Receipt, filed.Signature) {
		return Receipt{}, false
	}
	var receipt Receipt
	if json.Unmarshal(filed.Receipt, &receipt) != nil {
		return Receipt{}, false
	}
	return receipt, true
}

// Reapply erases again everyone who has a receipt and is in the database, and returns how many that
// were. It runs the steps itself, because Temporal remembers their workflows as finished.
func (s *Service) Reapply(ctx context.Context) (erased int, err error) {
	err = s.EachReceipt(ctx, func(ctx context.Context, receipt Receipt) error {
		for _, customerID := range receipt.CustomerIDs() {
			id, err := postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (uuid.UUID, error) {
				return s.reopen(tx, customerID)
			})
			if errors.Is(err, customer.ErrNotFound) {
				continue
			}
			if err != nil {
				return err
			}
			if err := s.finish(ctx, id); err != nil {
				return err
			}
			erased++
		}
		return nil
	})
	return erased, err
}

// reopen returns the running erasure of a customer: the one that the backup caught under way, or a new one.
func (s *Service) reopen(tx *postgres.Tx, customerID uuid.UUID) (uuid.UUID, error) {
	unfinished := tx.Locked().Where("customer_id = ? AND status IN (?, ?)", customerID, Scheduled, Running)
	e, err := postgres.One[Erasure](unfinished, ErrNotFound)
	if err == nil {
		e.Status, e.Confirmation = Running, "dropped"
		return e.ID, tx.Rewrite(e)
	}
	if !errors.Is(err, ErrNotFound) {
		return uuid.Nil, err
	}
	c, err := customer.LockForErasure(tx, customerID)
	if err != nil {
		return uuid.Nil, err
	}
	e, err = s.hide(tx, c, Request{Immediate: true, repeat: true}, nil)
	if err != nil {
		return uuid.Nil, err
	}
	return e.ID, nil
}

func (s *Service) finish(ctx context.Context, id uuid.UUID) error {
	if err := s.runSteps(ctx, id); err != nil {
		return err
	}
	return s.Complete(ctx, id)
}

func (s *Service) runSteps(ctx context.Context, id uuid.UUID) error {
	for _, step := range datamap.Steps {
		if _, err := s.Step(ctx, id, step); err != nil {
			return err
		}
	}
	return s.Verify(ctx, id)
}

// CustomerIDs lists the records that the receipt is for.
func (r Receipt) CustomerIDs() []uuid.UUID { return append([]uuid.UUID{r.CustomerID}, r.MergedIDs...) }
