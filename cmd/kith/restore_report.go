package main

import (
	"fmt"
	"strings"

	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/base/archive"
	"github.com/kith-crm/kith/internal/privacy/erasure"
)

const momentLayout = "2006-01-02 15:04:05 MST"

func describe(c backup.Contents) string {
	return fmt.Sprintf(`  Taken          %s
  Organisations  %s
  Customers      %d
  Rows           %d
  Files          %d
`, c.TakenAt.Local().Format(momentLayout), namesOf(c.Organisations), c.Rows["customers"], c.AllRows(), c.Objects)
}

// namesOf quotes the names, since anyone may have typed them.
func namesOf(organisations []archive.Organisation) string {
	const shown = 5
	var names []string
	for _, o := range organisations[:min(shown, len(organisations))] {
		names = append(names, fmt.Sprintf("%q", o.Name))
	}
	switch more := len(organisations) - shown; {
	case len(names) == 0:
		return "none"
	case more > 0:
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(names, ", ")
}

// A section is a heading that is printed only if it has lines.
type section []string

func (s *section) add(when bool, format string, args ...any) {
	if when {
		*s = append(*s, fmt.Sprintf(format, args...))
	}
}

func (s section) print(heading string) {
	if len(s) > 0 {
		fmt.Printf("%s\n  - %s\n\n", heading, strings.Join(s, "\n  - "))
	}
}

func printReplaced(r backup.Replaced, backedUp bool) {
	var lost section
	lost.add(r.Same > 0, "Changes since the backup, which will be lost: %d", r.Changes)
	lost.add(len(r.Gone) > 0, "Organisations that the backup lacks, which will be deleted: %s", namesOf(r.Gone))
	lost.add(r.Unreadable != nil, "The present data cannot all be read: %v", r.Unreadable)
	lost.add(backedUp, "The present data is backed up first.")
	lost.add(!backedUp, `The present data is NOT backed up first. "kith backup" does that.`)
	lost.print("This replaces all the data that is there now.")
}

func printRestored(r *backup.Restore, replaced backup.Replaced) {
	fmt.Printf("\nThe data is as it was at %s.\n\n", r.TakenAt.Local().Format(momentLayout))
	keptSince(r.Report).print("Of what has happened since, Kith has kept:")
	var todo section
	for _, change := range replaced.ToRepeat {
		todo.add(true, "%s (%d): %s", strings.ToLower(strings.ReplaceAll(change.Action, "_", " ")), change.Count,
			strings.Join(change.IDs, ", "))
	}
	for _, id := range r.Report.StillClosed {
		todo.add(true, "an account was reopened, but another has its address here. "+
			"Settle that and reopen it before its grace period ends: /admin/privacy/%s", id)
	}
	todo.print("Check these by hand, and do them again. The IDs are those of the customers or staff:")
	unknown(r.Report, replaced, len(r.Organisations)).print("What Kith cannot know:")
	fmt.Println("Kith can be started now.")
}

func keptSince(r backup.Report) (kept section) {
	for _, line := range []struct {
		outcome erasure.Outcome
		text    string
	}{
		{erasure.ErasedAgain, "customers who have been erased since, and are erased again"},
		{erasure.ClosedAgain, "accounts that have been closed since, and are in their grace period again"},
		{erasure.Reopened, "closed accounts that have been reopened since, and are open again"},
	} {
		kept.add(r.Erasures[line.outcome] > 0, "%s: %d", line.text, r.Erasures[line.outcome])
	}
	for _, s := range r.Skipped {
		kept.add(true, "numbers of %q that will not be issued again: %s to %s", s.Organisation, s.First, s.Last)
	}
	for _, c := range r.Carried {
		kept.add(true, "%s: %d", c.What, c.Count)
	}
	return kept
}

func unknown(r backup.Report, replaced backup.Replaced, organisations int) (lines section) {
	told := replaced.Same == organisations && r.Unreadable == nil
	lines.add(true, "Customers, bookings, sales and other changes since the backup are lost. "+
		"Upload the bank statements since then again.")
	lines.add(true, "Before it charges a membership, Kith asks Stripe whether that period has been paid. "+
		"Compare all other payments since the backup with Stripe's dashboard.")
	lines.add(true, "Renewals, reminders and automations that have fallen due since are done again, with their "+
		"messages and webhooks. A period that was invoiced since gets a second invoice, under a new number.")
	lines.add(r.Unreadable != nil, "The replaced database could not all be read: %v", r.Unreadable)
	lines.add(len(r.Damaged) > 0, "These files are damaged, or of another installation: %s",
		strings.Join(r.Damaged, ", "))
	if told {
		return lines
	}
	lines.add(true, "Consents withdrawn, memberships cancelled, passwords changed and keys revoked since the backup "+
		"are as they were before.")
	lines.add(len(r.NoJournal) > 0, "There is no journal of %s. If anyone has been erased since the backup, they are "+
		"back. If invoices have been issued since, restore again with --skip-numbers, "+
		"or their numbers will be used twice.",
		namesOf(r.NoJournal))
	lines.add(true,
		"A journal lacks the erasures and invoices of the last seconds, and those since the last worker stopped.")
	lines.add(r.WaitingMessages > 0, "Messages that were waiting, and may now be sent a second time: %d",
		r.WaitingMessages)
	lines.add(r.WaitingDeliveries > 0, "Webhook deliveries that were waiting, and may be made a second time "+
		"under the same webhook-id: %d", r.WaitingDeliveries)
	return lines
}
