package backup

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/date"
	"github.com/kith-crm/kith/internal/platform/blob"
)

func TestBackupsExpireOnTheDayInTheirNameButForTheNewest(t *testing.T) {
	folder, day := Folder(t.TempDir()), func(n int) time.Time { return time.Date(2031, 5, n, 2, 0, 0, 0, time.UTC) }
	first, second, ahead := newStored(day(1), 7, ""), newStored(day(2), 7, ""), newStored(day(3), 7, "restore")
	assert.Equal(t, "kith-2031-05-01T020000Z-until-2031-05-08.backup", first.Name)
	killed := newStored(day(4), 7, "")
	killed.Name += ".123" + partial
	for _, name := range []string{
		ahead.Name, second.Name, first.Name, killed.Name, "kith-by-hand.backup", first.Name + ".keep",
		"kith-2031-05-01T020000Z-until-2031-13-08.backup",
	} {
		require.NoError(t, folder.Put(t.Context(), name, binary, nil))
	}
	all, err := list(t.Context(), folder)
	require.NoError(t, err)
	require.Equal(t, []Stored{first, second, ahead, killed}, all)

	for today, want := range map[date.Date][]Stored{
		"2031-05-07": {killed}, "2031-05-08": {first, killed}, "2032-01-01": {first, ahead, killed},
	} {
		assert.Equal(t, want, expired(all, today), today)
	}
}

func TestSettingsThatCannotWorkAreRefused(t *testing.T) {
	own := blob.Config{Endpoint: "http://127.0.0.1:9000", Bucket: "kith"}
	for cause, c := range map[string]Config{
		"whole hours":        {Every: 90 * time.Minute, KeepDays: 30},
		"must be longer":     {Every: 48 * time.Hour, KeepDays: 2},
		"only one of":        {Every: time.Hour, KeepDays: 1, Folder: "a", Bucket: "b"},
		"BUCKET is not set":  {Every: time.Hour, KeepDays: 1, Endpoint: "https://s3.example.com"},
		"that is backed up":  {Every: time.Hour, KeepDays: 1, Bucket: "kith"},
		"BACKUP_S3_ENDPOINT": {Every: time.Hour, KeepDays: 1, Bucket: "b", Endpoint: "s3.example.com"},
	} {
		_, err := c.Destination(own)
		assert.ErrorContains(t, err, cause)
	}
}
