package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/internal/base/archive"
)

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Write the database and all files to one encrypted archive, while Kith serves",
		Long: "Write the database and all files to one archive, which only the master key opens.\n" +
			"Kith may be serving. With - for FILE the archive goes to standard output.",
		Args: oneFile("name the file to write, as in: kith backup studio.backup"),
	}
	data := cmd.Flags().String("data", defaultData, dataUsage)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := checkTarget(args[0]); err != nil {
			return err
		}
		s, keyPlace, err := siteToBackUp(cmd, *data)
		if err != nil {
			return err
		}
		defer s.close()
		contents, err := writeBackup(cmd.Context(), s, args[0])
		if err != nil {
			return errors.New("no backup was made: " + err.Error())
		}
		out := os.Stdout
		if args[0] == "-" {
			out = os.Stderr
		}
		fmt.Fprintf(out, "The backup is made.\n\n%s\nOnly the master key opens it, which is %s.\n"+
			"Keep a copy of that key somewhere else than the backup.\n", describe(contents), keyPlace)
		return nil
	}
	return cmd
}

func oneFile(hint string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return errors.New(hint)
		}
		return nil
	}
}

// checkTarget lets a backup replace an earlier one, and nothing else.
func checkTarget(path string) error {
	if path == "-" {
		if term.IsTerminal(int(os.Stdout.Fd())) {
			return errors.New("the archive is not text: send it to a file or to another program")
		}
		return nil
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if _, err := os.Stat(filepath.Dir(path)); err != nil {
			return fmt.Errorf("there is no folder %s to write the backup into", filepath.Dir(path))
		}
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a file: name one, or give - for standard output", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if info.Size() > 0 && !archive.Begins(file) {
		return fmt.Errorf("%s exists and is not a backup: choose another name", path)
	}
	return nil
}

// siteToBackUp also says where the site's master key is.
func siteToBackUp(cmd *cobra.Command, data string) (*site, string, error) {
	if !usesFolder(cmd) {
		s, err := openSite(os.Environ())
		return s, "in KITH_MASTER_KEY", err
	}
	secrets, err := stack.ReadSecrets(data)
	if err != nil {
		return nil, "", fmt.Errorf(`no "kith up" has its data in %s: name its folder with --data, `+
			"or set KITH_DATABASE_URL and the other variables (%w)", data, err)
	}
	keyPlace := "master_key in " + filepath.Join(data, "secrets.json")
	s, err := startSite(cmd.Context(), data)
	if !errors.Is(err, stack.ErrInUse) {
		return s, keyPlace, err
	}
	settings, noSettings := stack.ReadSettings(data)
	access, noAccess := stack.ReadAccess(data)
	if noSettings != nil || noAccess != nil {
		return nil, "", fmt.Errorf("the Kith on %s is starting or being restored: try again when it is ready", data)
	}
	// The owner can also read the schema of an earlier version, which may be the one that runs.
	s, err = openSite(append(settings, "KITH_DATABASE_URL="+access.DatabaseURL))
	if err != nil {
		return nil, "", err
	}
	s.FirstLogin = archive.Login(secrets.Organisation)
	return s, keyPlace, nil
}

func writeBackup(ctx context.Context, s *site, path string) (contents backup.Contents, err error) {
	if path == "-" {
		return s.Write(ctx, os.Stdout)
	}
	_, err = backup.Folder(filepath.Dir(path)).Write(ctx, filepath.Base(path), "", func(w io.Writer) (err error) {
		contents, err = s.Write(ctx, w)
		return err
	})
	return contents, err
}
