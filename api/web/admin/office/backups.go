package office

import (
	"github.com/kith-crm/kith/api/web/ui"
	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// backupCards are the health page's part about backups and restores.
func backupCards(c *ui.Context, tx *postgres.Tx) ([]ui.Block, error) {
	status, err := c.App.Backups.Status(tx)
	if err != nil {
		return nil, err
	}
	backups := ui.Card{Title: c.T("Backups"), Blocks: []ui.Block{backupNotice(c, status.State)}}
	if status.Kept > 0 {
		backups.Blocks = append(backups.Blocks, ui.Facts{
			ui.Is(c.T("Newest backup"), c.Time(status.NewestAt)),
			ui.Is(c.T("Oldest backup"), c.Time(status.OldestAt)),
			ui.Is(c.T("Backups kept"), c.Number(status.Kept)),
			ui.Is(c.T("Next backup"), c.Time(status.NextAt)),
		})
	}
	if len(status.Restores) == 0 {
		return []ui.Block{backups}, nil
	}
	restores := ui.Card{Title: c.T("Restored backups")}
	for _, r := range status.Restores {
		restores.Blocks = append(restores.Blocks, ui.Paragraph(c.T(
			"On %s the data was set back to %s. What was entered in between is lost.", c.Time(r.RestoredAt),
			c.Time(r.TakenAt))))
	}
	for _, gap := range status.SkippedNumbers {
		restores.Blocks = append(restores.Blocks, ui.Paragraph(c.T(
			"The numbers %s to %s are left out, because lost documents may bear them. Tell your accountant.",
			gap.First, gap.Last)))
	}
	return []ui.Block{backups, restores}, nil
}

func backupNotice(c *ui.Context, state backup.State) ui.Notice {
	tell := " " + c.T("Tell whoever runs Kith for you.")
	switch state {
	case backup.Current:
		return ui.Notice{Tone: ui.Good, Text: c.T("Backups are up to date.")}
	case backup.Pending:
		return ui.Notice{Tone: ui.Warn, Text: c.T("The first backup has not been made yet.")}
	case backup.Late:
		return ui.Notice{Tone: ui.Bad, Text: c.T("The next backup is overdue.") + tell}
	case backup.Failing:
		return ui.Notice{Tone: ui.Bad, Text: c.T("The last backup has failed. Kith tries again every hour.") + tell}
	}
	return ui.Notice{Tone: ui.Warn, Text: c.T("Kith makes no backups by itself here. " +
		"Ask whoever runs it for you how your data is backed up.")}
}
