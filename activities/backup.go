package activities

import "context"

// MakeBackup makes a scheduled backup if one is due, and returns its name.
func (a *Activities) MakeBackup(ctx context.Context) (string, error) {
	return a.App.Backups.MakeDue(ctx)
}

// ExpireBackups deletes the backups whose day has come, and returns how many.
func (a *Activities) ExpireBackups(ctx context.Context) (int, error) {
	return a.App.Backups.Expire(ctx)
}
