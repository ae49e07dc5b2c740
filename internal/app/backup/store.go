package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/kith-crm/kith/internal/platform/blob"
)

// Config says where scheduled backups go, and how often. Without a folder or a bucket there are none.
type Config struct {
	Folder string `env:"FOLDER"`
	Bucket string `env:"S3_BUCKET"`
	// These four are those of Kith's own bucket, unless they are set.
	Endpoint  string `env:"S3_ENDPOINT"`
	AccessKey string `env:"S3_ACCESS_KEY"`
	SecretKey string `env:"S3_SECRET_KEY"`
	Region    string `env:"S3_REGION"`

	Every    time.Duration `env:"EVERY" envDefault:"24h"`
	KeepDays int           `env:"KEEP_DAYS" envDefault:"30"`
}

// Destination returns where scheduled backups go, or nil, without contacting it.
func (c Config) Destination(own blob.Config) (Store, error) {
	switch {
	case c.Every < time.Hour || c.Every > 7*24*time.Hour || c.Every%time.Hour != 0:
		return nil, errors.New("KITH_BACKUP_EVERY must be whole hours, from 1h to 168h")
	case c.KeepDays > 3650 || time.Duration(c.KeepDays)*24*time.Hour <= c.Every:
		return nil, errors.New("KITH_BACKUP_KEEP_DAYS must be longer than KITH_BACKUP_EVERY, and at most 3650")
	case c.Folder != "" && c.Bucket != "":
		return nil, errors.New("set only one of KITH_BACKUP_FOLDER and KITH_BACKUP_S3_BUCKET")
	case c.Bucket == "" && c.Endpoint != "":
		return nil, errors.New("KITH_BACKUP_S3_BUCKET is not set: give the bucket at KITH_BACKUP_S3_ENDPOINT")
	case c.Folder != "":
		return Folder(c.Folder), nil
	case c.Bucket == "":
		return nil, nil //nolint:nilnil // scheduled backups are off
	}
	config := blob.Config{
		Bucket: c.Bucket, Endpoint: cmp.Or(c.Endpoint, own.Endpoint), Region: cmp.Or(c.Region, own.Region),
		AccessKey: cmp.Or(c.AccessKey, own.AccessKey), SecretKey: cmp.Or(c.SecretKey, own.SecretKey),
	}
	if config.Bucket == own.Bucket && config.Endpoint == own.Endpoint {
		return nil, errors.New("KITH_BACKUP_S3_BUCKET must not be the bucket that is backed up")
	}
	bucket, err := blob.Open(config)
	if err != nil {
		return nil, errors.New("KITH_BACKUP_S3_ENDPOINT must be a URL such as https://s3.example.com")
	}
	return bucket, nil
}

// A Store holds backups and a journal: a Folder, or a *blob.Store, which describes the methods.
type Store interface {
	Prepare(ctx context.Context) error
	Write(ctx context.Context, key, contentType string, produce func(io.Writer) error) (int64, error)
	Read(ctx context.Context, key string) (io.ReadSeekCloser, int64, error)
	Put(ctx context.Context, key, contentType string, content []byte) error
	Get(ctx context.Context, key string) ([]byte, error)
	List(ctx context.Context, prefix string) ([]string, error)
	Remove(ctx context.Context, key string) error
}

// Folder is a Store on this machine's disks. Only the user may read what it writes.
type Folder string

// partial ends the name of a file that is still being written, or whose writer was killed.
const partial = ".partial"

func (f Folder) path(key string) string { return filepath.Join(string(f), filepath.FromSlash(key)) }

// Prepare implements Store.
func (f Folder) Prepare(context.Context) error { return os.MkdirAll(string(f), 0o700) }

// Write implements Store. The file is there whole or not at all, also after a power cut.
func (f Folder) Write(_ context.Context, key, _ string, produce func(io.Writer) error) (size int64, err error) {
	dir, name := filepath.Split(f.path(key))
	dir = cmp.Or(dir, ".")
	file, err := os.CreateTemp(dir, name+".*"+partial)
	if err != nil {
		return 0, err
	}
	defer os.Remove(file.Name())
	defer file.Close()
	if err := produce(file); err != nil {
		return 0, err
	}
	if err := file.Sync(); err != nil {
		return 0, err
	}
	size, err = file.Seek(0, io.SeekCurrent)
	if err != nil {
		return 0, err
	}
	if err := os.Rename(file.Name(), f.path(key)); err != nil {
		return 0, err
	}
	if entries, err := os.Open(dir); err == nil {
		_ = entries.Sync() // some file systems cannot
		_ = entries.Close()
	}
	return size, nil
}

// Put implements Store.
func (f Folder) Put(ctx context.Context, key, contentType string, content []byte) error {
	if err := os.MkdirAll(filepath.Dir(f.path(key)), 0o700); err != nil {
		return err
	}
	_, err := f.Write(ctx, key, contentType, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
	return err
}

// Read implements Store.
func (f Folder) Read(_ context.Context, key string) (io.ReadSeekCloser, int64, error) {
	info, err := os.Stat(f.path(key))
	if err != nil {
		return nil, 0, missing(err)
	}
	if !info.Mode().IsRegular() {
		return nil, 0, fmt.Errorf("%s is not a file", f.path(key))
	}
	file, err := os.Open(f.path(key))
	return file, info.Size(), err
}

// Get implements Store.
func (f Folder) Get(_ context.Context, key string) ([]byte, error) {
	content, err := os.ReadFile(f.path(key))
	return content, missing(err)
}

// List implements Store, for a prefix after which no key has a slash.
func (f Folder) List(_ context.Context, prefix string) (keys []string, err error) {
	dir := prefix[:strings.LastIndex(prefix, "/")+1]
	entries, err := os.ReadDir(f.path(dir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if key := dir + entry.Name(); !entry.IsDir() && strings.HasPrefix(key, prefix) {
			keys = append(keys, key)
		}
	}
	return keys, err
}

// Remove implements Store.
func (f Folder) Remove(_ context.Context, key string) error {
	if err := os.Remove(f.path(key)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func missing(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return blob.ErrMissing
	}
	return err
}
