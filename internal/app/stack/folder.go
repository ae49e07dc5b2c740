package stack

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/tenant/onboarding"
)

// Folder is a data folder that this process has to itself.
type Folder struct {
	Path    string
	Secrets Secrets

	lock *os.File
}

// Secrets are made at a folder's first start and kept in its secrets.json.
type Secrets struct {
	MasterKey        string `json:"master_key"`
	PostgresPassword string `json:"postgres_password"`
	LoginPassword    string `json:"login_password"`
	S3AccessKey      string `json:"s3_access_key"`
	S3SecretKey      string `json:"s3_secret_key"`
	// FormerMasterKeys are those that a restore has replaced. They open the backups from before it.
	FormerMasterKeys []string `json:"former_master_keys,omitempty"`
	// Organisation is the one that the first start made.
	Organisation onboarding.Credentials `json:"organisation,omitzero"`
}

// Access is the content of access.json, which exists while "kith up" is ready.
type Access struct {
	BaseURL string `json:"base_url"`
	onboarding.Credentials
	DatabaseURL       string `json:"database_url"`
	TemporalAddress   string `json:"temporal_address"`
	TemporalNamespace string `json:"temporal_namespace"`
	TemporalUIURL     string `json:"temporal_ui_url"`
}

const (
	secretsFile  = "secrets.json"
	settingsFile = "run/settings.json"
	// AccessFile is the name under which a folder holds its Access.
	AccessFile = "access.json"
)

// ErrInUse means that another process has a data folder.
var ErrInUse = errors.New("another Kith is already running")

// OpenFolder creates a data folder if need be, and locks it.
func OpenFolder(path string) (*Folder, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	for _, sub := range []string{"run", "logs"} {
		if err := os.MkdirAll(filepath.Join(path, sub), 0o700); err != nil {
			return nil, fmt.Errorf("the data folder cannot be used; choose another with --data: %w", err)
		}
	}
	f := &Folder{Path: path}
	f.lock, err = f.tryLock("kith")
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return nil, fmt.Errorf("%w on %s: stop it, or choose another folder with --data", ErrInUse, path)
	}
	if err != nil {
		return nil, err
	}
	f.removeAccess()
	if err := f.loadSecrets(); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Close withdraws access.json and unlocks the folder.
func (f *Folder) Close() {
	f.removeAccess()
	_ = f.lock.Close()
}

func (f *Folder) removeAccess() {
	_ = os.Remove(filepath.Join(f.Path, AccessFile))
	_ = os.Remove(filepath.Join(f.Path, settingsFile))
}

func (f *Folder) tryLock(name string) (*os.File, error) {
	file, err := os.OpenFile(filepath.Join(f.Path, "run", name+".lock"), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = file.Close()
		return nil, err
	}
	return file, nil
}

func (f *Folder) awaitStopped(ctx context.Context, server string) error {
	ctx, cancel := context.WithTimeout(ctx, stopTimeout)
	defer cancel()
	for {
		lock, err := f.tryLock(server)
		if err == nil {
			return lock.Close()
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf(`a "kith-stack %s" from an earlier run still uses %s: stop it (%w)`, server, f.Path, err)
		case <-time.After(50 * time.Millisecond):
		}
	}
}

func (f *Folder) loadSecrets() error {
	path := filepath.Join(f.Path, secretsFile)
	secrets, err := read[Secrets](path)
	if errors.Is(err, fs.ErrNotExist) && !f.hasData() {
		f.Secrets = Secrets{
			MasterKey: keyring.NewKey().Encode(), PostgresPassword: rand.Text(), LoginPassword: rand.Text(),
			S3AccessKey: rand.Text(), S3SecretKey: rand.Text(),
		}
		return f.SaveSecrets()
	}
	if err != nil {
		return fmt.Errorf("%s holds the keys to this folder's data; restore it from a backup: %w", path, err)
	}
	f.Secrets = secrets
	return nil
}

func (f *Folder) hasData() bool {
	_, err := os.Stat(filepath.Join(f.Path, "postgres"))
	return err == nil
}

// SaveSecrets writes secrets.json.
func (f *Folder) SaveSecrets() error { return f.write(secretsFile, f.Secrets) }

// Publish writes access.json, and the KITH_* settings that Kith runs with.
func (f *Folder) Publish(access Access, settings []string) error {
	if err := f.write(settingsFile, settings); err != nil {
		return err
	}
	return f.write(AccessFile, access)
}

// ReadAccess returns the access.json of the "kith up" that runs on a folder.
func ReadAccess(path string) (Access, error) { return read[Access](filepath.Join(path, AccessFile)) }

// ReadSecrets returns a folder's secrets.json.
func ReadSecrets(path string) (Secrets, error) {
	return read[Secrets](filepath.Join(path, secretsFile))
}

// ReadSettings returns the KITH_* settings of the "kith up" that runs on a folder.
func ReadSettings(path string) ([]string, error) {
	return read[[]string](filepath.Join(path, settingsFile))
}

func read[T any](path string) (value T, err error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return value, err
	}
	err = json.Unmarshal(content, &value)
	return value, err
}

// write replaces a file whole or not at all, with mode 0600.
func (f *Folder) write(name string, value any) error {
	file, err := os.CreateTemp(filepath.Join(f.Path, "run"), filepath.Base(name))
	if err != nil {
		return err
	}
	defer file.Close()
	encoder := json.NewEncoder(file)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	return os.Rename(file.Name(), filepath.Join(f.Path, name))
}

func (f *Folder) endpoints(p *ports) Endpoints {
	settings := Settings{
		Dir: f.Path, Namespace: Namespace,
		PostgresPort: p.next(5433), PostgresPassword: f.Secrets.PostgresPassword,
		TemporalPort: p.next(7233), TemporalUIPort: p.next(8233),
		S3Port: p.next(9000), S3AccessKey: f.Secrets.S3AccessKey, S3SecretKey: f.Secrets.S3SecretKey,
	}
	for i := range settings.TemporalInternal {
		settings.TemporalInternal[i] = p.next(0)
	}
	return Endpoints{Settings: settings, LoginPassword: f.Secrets.LoginPassword, MasterKey: f.Secrets.MasterKey}
}
