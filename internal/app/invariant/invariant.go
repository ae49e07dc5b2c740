// Package invariant checks what must hold of the stored data, for "kith verify". It changes nothing,
// reads each organisation in one snapshot, and reports IDs only.
package invariant

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/tenant/org"
)

const (
	examples = 5
	// overdue is how long after its time something may still be waiting for a worker.
	overdue = "interval '1 hour'"
)

// Violation is one rule that one organisation breaks.
type Violation struct {
	OrgID uuid.UUID
	Rule  string
	// IDs are some of the rows that break it.
	IDs []string
	// Overdue marks work that is only late, which a worker will catch up on.
	Overdue bool
}

func (v Violation) String() string {
	return fmt.Sprintf("organisation %s: not true that %s: %s", v.OrgID, v.Rule, strings.Join(v.IDs, ", "))
}

// Check reports every violation.
func Check(ctx context.Context, a *app.App, report func(Violation)) error {
	platform := actor.AsPlatform(ctx)
	backlog, err := postgres.Get(platform, a.DB, outbox.Measure)
	if err != nil {
		return err
	}
	if backlog.Lag > 3600 {
		report(Violation{
			Rule: "workflows start within an hour of their request",
			IDs:  []string{fmt.Sprint(backlog.Count, " rows in outbox")},
		})
	}
	if err := checkOverdue(platform, a, report); err != nil {
		return err
	}
	ids, err := postgres.Get(platform, a.DB, func(tx *postgres.Tx) ([]uuid.UUID, error) {
		return org.IDs(tx, uuid.Nil, 1<<30)
	})
	if err != nil {
		return fmt.Errorf("list the organisations: %w", err)
	}
	for _, id := range ids {
		err := a.DB.Snapshot(actor.AsSystem(ctx, id), func(tx *postgres.Tx) error {
			if err := checkRules(tx, report); err != nil {
				return err
			}
			return checkErasures(tx, a, report)
		})
		if err != nil {
			return fmt.Errorf("organisation %s: %w", id, err)
		}
	}
	return a.Erasures.EachReceipt(ctx, func(ctx context.Context, receipt erasure.Receipt) error {
		return a.DB.Tx(ctx, func(tx *postgres.Tx) error { return checkReceipt(tx, receipt, report) })
	})
}

func checkOverdue(ctx context.Context, a *app.App, report func(Violation)) error {
	overdue, err := postgres.Get(ctx, a.DB, outbox.ListOverdue)
	if err != nil {
		return fmt.Errorf("list the overdue work: %w", err)
	}
	for _, late := range overdue {
		report(Violation{
			OrgID: late.OrgID,
			Rule: fmt.Sprintf("work is done on time (%s: %d overdue, since %s)",
				late.Workflow, late.Count, late.Since.UTC().Format(time.RFC3339)),
			IDs:     uuid.UUIDs(late.Examples).Strings(),
			Overdue: true,
		})
	}
	return nil
}

// checkReceipt reports the erased customers that a restored backup has brought back.
func checkReceipt(tx *postgres.Tx, receipt erasure.Receipt, report func(Violation)) error {
	erased := postgres.Array[uuid.UUID](receipt.CustomerIDs())
	back, err := postgres.All[customer.Customer](tx.Select("id").Where("id = ANY (?)", erased))
	if err != nil {
		return err
	}
	for _, c := range back {
		report(Violation{
			OrgID: receipt.OrgID,
			Rule:  `whoever has a receipt is gone (run "kith reapply-erasures")`,
			IDs:   []string{c.ID.String()},
		})
	}
	return nil
}

func checkRules(tx *postgres.Tx, report func(Violation)) error {
	for _, r := range rules {
		query := fmt.Sprintf(`
			WITH clock AS (SELECT ?::timestamptz AS now)
			SELECT id::text FROM (%s) broken (id) LIMIT %d`, r.broken, examples)
		ids, err := postgres.Values[string](tx.Raw(query, tx.Now))
		if err != nil {
			return fmt.Errorf("check that %s: %w", r.holds, err)
		}
		if len(ids) > 0 {
			report(Violation{OrgID: tx.Actor.OrgID, Rule: r.holds, IDs: ids})
		}
	}
	return nil
}

func checkErasures(tx *postgres.Tx, a *app.App, report func(Violation)) error {
	completed, err := postgres.All[erasure.Erasure](tx.Select("id, customer_id, receipt, signature").
		Where("status = ?", erasure.Completed))
	if err != nil {
		return err
	}
	for _, e := range completed {
		if !ed25519.Verify(tx.Keys.PublicKey(), e.Receipt, e.Signature) {
			report(Violation{
				OrgID: tx.Actor.OrgID, Rule: "receipts are as they were signed", IDs: []string{e.ID.String()},
			})
		}
		remains, err := a.Erasures.Map.Remains(tx, e.CustomerID)
		if err != nil {
			return err
		}
		if len(remains) > 0 {
			report(Violation{
				OrgID: tx.Actor.OrgID,
				Rule:  "nothing is left of an erased customer in " + strings.Join(remains, ", "),
				IDs:   []string{e.CustomerID.String()},
			})
		}
	}
	return nil
}
