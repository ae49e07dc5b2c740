package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/archive"
	"github.com/kith-crm/kith/internal/base/clock"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/telemetry"
	"github.com/kith-crm/kith/internal/tenant/onboarding"
	"github.com/kith-crm/kith/internal/tenant/staff"
)

const maxSkippedNumbers = 100_000

type restoreOptions struct {
	file, data                string
	local                     bool
	yes, check, withoutBackup bool
	skipNumbers               int64
}

func restoreCommand() *cobra.Command {
	var o restoreOptions
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Replace all data with a backup, while Kith is stopped",
		Long: "Replace all data with a backup, while Kith is stopped. " +
			"FILE may also be the name of a scheduled backup.\n" +
			"Whoever has been erased since stays erased, and no invoice number is issued twice.",
		Args: oneFile("name the backup to restore, as in: kith restore studio.backup"),
		RunE: func(cmd *cobra.Command, args []string) error {
			o.file, o.local = args[0], usesFolder(cmd)
			if o.skipNumbers < 0 || o.skipNumbers > maxSkippedNumbers {
				return fmt.Errorf("--skip-numbers must be from 0 to %d", maxSkippedNumbers)
			}
			return restore(cmd.Context(), o)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.data, "data", defaultData, dataUsage)
	flags.BoolVar(&o.yes, "yes", false, "replace the present data without asking")
	flags.BoolVar(&o.check, "check", false, "only read the backup, and say whether it can be restored")
	flags.BoolVar(&o.withoutBackup, "without-backup", false, "do not back up the present data first")
	flags.Int64Var(&o.skipNumbers, "skip-numbers", 0,
		"leave out so many invoice numbers, for invoices since the backup that Kith cannot know of")
	return cmd
}

func restore(ctx context.Context, o restoreOptions) error {
	own, given, err := o.keys()
	if err != nil {
		return err
	}
	file, err := o.open(ctx)
	if err != nil {
		return err
	}
	defer file.Close()
	checked, err := backup.Check(file, slices.Concat(own, given))
	if err != nil {
		return o.refusal(err)
	}
	fmt.Printf("The backup is sound.\n\n%s\n", describe(checked.Contents))
	if o.check {
		return nil
	}
	s, err := o.site(ctx, own, given, checked.Key)
	if err != nil {
		return err
	}
	defer s.close()
	r := &backup.Restore{
		Checked: checked, Into: s.Installation, Map: app.DataMap, SkipNumbers: o.skipNumbers,
		Journals: []backup.Store{backup.Folder(filepath.Dir(o.file))},
	}
	if s.destination != nil {
		r.Journals = append(r.Journals, s.destination)
	}
	replaced, err := r.Survey(ctx)
	if err != nil {
		return err
	}
	if err := o.letGo(ctx, s, replaced); err != nil {
		return err
	}
	fmt.Println("Restoring.")
	if err := r.Replace(ctx); err != nil {
		return errors.New(err.Error()) // the whole of it, whatever refusal lies beneath
	}
	if err := catchUp(ctx, s, r); err != nil {
		return err
	}
	printRestored(r, replaced)
	return nil
}

// keys returns the master keys of the data folder, and those that the variables give.
func (o restoreOptions) keys() (own, given []keyring.Key, err error) {
	if !o.local || os.Getenv("KITH_MASTER_KEY") != "" {
		set, err := config.Read[config.Keys](os.Environ())
		if err != nil {
			return nil, nil, err
		}
		given = set.All()
	}
	if !o.local {
		return nil, given, nil
	}
	secrets, err := stack.ReadSecrets(o.data)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, given, nil
	}
	if err != nil {
		return nil, nil, fmt.Errorf("read the folder's secrets.json: %w", err)
	}
	for _, text := range append([]string{secrets.MasterKey}, secrets.FormerMasterKeys...) {
		var key keyring.Key
		if err := key.UnmarshalText([]byte(text)); err != nil {
			return nil, nil, fmt.Errorf("a master key in the folder's secrets.json %w", err)
		}
		own = append(own, key)
	}
	return own, given, nil
}

// open finds the backup among this machine's files, or else where scheduled backups go.
func (o restoreOptions) open(ctx context.Context) (io.ReadSeekCloser, error) {
	if o.file == "-" {
		return nil, errors.New("a restore reads the backup twice, so it needs a file and not standard input")
	}
	file, _, err := backup.Folder(filepath.Dir(o.file)).Read(ctx, filepath.Base(o.file))
	if !errors.Is(err, blob.ErrMissing) {
		return file, err
	}
	destination, err := config.BackupDestination(os.Environ())
	if err != nil {
		return nil, err
	}
	if destination == nil {
		return nil, fmt.Errorf("there is no file %s", o.file)
	}
	stored, err := backup.List(ctx, destination)
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(stored, func(s backup.Stored) bool { return s.Name == o.file }) {
		file, _, err = destination.Read(ctx, o.file)
		return file, err
	}
	names := "there are none"
	if len(stored) > 0 {
		names = "they are:"
	}
	for _, s := range stored {
		names += "\n  " + s.Name
	}
	return nil, fmt.Errorf("%s is neither a file nor a scheduled backup; %s", o.file, names)
}

func (o restoreOptions) refusal(cause error) error {
	advice := ""
	switch {
	case errors.Is(cause, archive.ErrWrongKey) && o.local:
		advice = ".\nSet KITH_MASTER_KEY to its key, " +
			"which is master_key in the secrets.json of the folder that it came from"
	case errors.Is(cause, archive.ErrWrongKey):
		advice = ".\nAdd its key to KITH_OTHER_MASTER_KEYS. " +
			`That of a "kith up" is master_key in the secrets.json of its folder`
	}
	return errors.New(o.file + " cannot be restored, and nothing was changed: " + cause.Error() + advice)
}

// site reaches the installation to restore into. A data folder that did not know the backup's key takes it as its
// own, since that is the key which its owner has kept safe.
func (o restoreOptions) site(ctx context.Context, own, given []keyring.Key, opening keyring.Key) (*site, error) {
	if !o.local {
		return openSite(os.Environ())
	}
	master := opening
	if slices.Contains(own, opening) {
		master = own[0]
	}
	var others []string
	for _, key := range slices.Concat(own, given) {
		others = append(others, key.Encode())
	}
	s, err := startSite(ctx, o.data, "KITH_MASTER_KEY="+master.Encode(),
		"KITH_OTHER_MASTER_KEYS="+strings.Join(others, ","))
	if errors.Is(err, stack.ErrInUse) {
		return nil, fmt.Errorf("nothing was changed, because Kith is running on %s: stop it, and try again", o.data)
	}
	return s, err
}

// letGo says what the restore will replace, asks, and backs that up.
func (o restoreOptions) letGo(ctx context.Context, s *site, replaced backup.Replaced) error {
	if replaced.IsEmpty() {
		return nil
	}
	store := s.destination
	if s.folder != nil {
		store = safeguards(s.folder)
	}
	if o.withoutBackup {
		store = nil
	}
	printReplaced(replaced, store != nil)
	if !o.yes {
		if err := confirm(ctx); err != nil {
			return err
		}
	}
	if store == nil {
		return nil
	}
	stored, err := s.Safeguard(ctx, store, new(clock.Clock).Now(), s.config.Backup.KeepDays, "restore")
	switch {
	case errors.Is(err, postgres.ErrNeverUsed):
		return nil
	case err != nil:
		return errors.New("nothing was changed, because the present data cannot be backed up. " +
			"To restore all the same, add --without-backup. The cause: " + err.Error())
	}
	if folder, isFolder := store.(backup.Folder); isFolder {
		stored.Name = filepath.Join(string(folder), stored.Name)
	}
	fmt.Println("The present data is kept in", stored.Name)
	return nil
}

func confirm(ctx context.Context) error {
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return errors.New("nothing was changed: add --yes to replace the present data")
	}
	fmt.Print(`Type "yes" to go ahead: `)
	answers := make(chan string, 1)
	go func() {
		answer, _ := bufio.NewReader(os.Stdin).ReadString('\n') // no answer is a no
		answers <- strings.TrimSpace(answer)
	}()
	select {
	case <-ctx.Done():
	case answer := <-answers:
		if strings.EqualFold(answer, "yes") {
			return nil
		}
	}
	return errors.New("nothing was changed")
}

func catchUp(ctx context.Context, s *site, r *backup.Restore) error {
	a, err := app.Open(ctx, s.config, app.Options{
		Log: telemetry.NewLogger(os.Stderr, slog.LevelWarn), Clock: new(clock.Clock), Restoring: true,
	})
	if err != nil {
		return backup.Unfinished(err)
	}
	defer a.Close()
	if s.folder != nil {
		if err := adopt(ctx, s, a.DB, r.Manifest); err != nil {
			return backup.Unfinished(err)
		}
		lookAfterBackups(a, s.folder)
	}
	return r.CatchUp(ctx, a.Backups)
}

// adopt gives a data folder the key and the first login of what it holds now.
func adopt(ctx context.Context, s *site, db *postgres.DB, m archive.Manifest) error {
	secrets := &s.folder.Secrets
	if master := s.Keys[0].Encode(); master != secrets.MasterKey {
		secrets.MasterKey, secrets.FormerMasterKeys = master, append(secrets.FormerMasterKeys, secrets.MasterKey)
	}
	stays := slices.ContainsFunc(m.Organisations, func(o archive.Organisation) bool {
		return o.ID == secrets.Organisation.OrgID
	})
	switch {
	case stays, len(m.Organisations) == 0:
	case m.FirstLogin != archive.Login{}:
		secrets.Organisation = onboarding.Credentials(m.FirstLogin)
	default: // it comes from production, where Kith keeps no login in the clear
		secrets.Organisation = onboarding.Credentials{OrgID: m.Organisations[0].ID}
		err := db.Tx(actor.AsSystem(ctx, m.Organisations[0].ID), func(tx *postgres.Tx) (err error) {
			_, secrets.Organisation.APIKey, err = staff.CreateKey(tx, "kith up", actor.Admin)
			return err
		})
		if err != nil {
			return fmt.Errorf("make an API key for access.json: %w", err)
		}
	}
	return s.folder.SaveSecrets()
}
