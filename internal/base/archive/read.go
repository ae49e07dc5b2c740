package archive

import (
	"archive/tar"
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"filippo.io/age"
	"github.com/klauspost/compress/zstd"

	"github.com/kith-crm/kith/internal/base/keyring"
)

// The reasons for which a file is refused.
var (
	ErrForeign = errors.New("this is not a backup that Kith has made")
	// ErrWrongKey cannot be told from damage to the 150 bytes that hold the file's own key.
	ErrWrongKey = errors.New("the backup was made under another master key, or its first lines are damaged")
	ErrDamaged  = errors.New("the backup is damaged or cut short: copy it again, or take another")
	ErrNewer    = errors.New("a newer Kith has made this backup: restore it with that version or a later one")
)

const (
	// maxHeader bounds what is read before anything is known to be genuine. Kith writes 150 bytes.
	maxHeader = 1 << 10
	// maxJSON bounds the manifest. It has room for half a million organisations.
	maxJSON = 64 << 20
)

// Reader reads one archive from start to end.
type Reader struct {
	Manifest
	// Key is the one that opened it.
	Key keyring.Key

	source *source
	plain  io.Reader
	tar    *tar.Reader
	totals Totals
}

// An Entry is some rows of a table, or else an object.
type Entry struct {
	Table Table
	Key   string
	Size  int64
	io.Reader
}

// IsObject reports whether the entry has a Key rather than a Table.
func (e Entry) IsObject() bool { return e.Key != "" }

// source remembers a failure to read, which says nothing against the archive.
type source struct {
	io.Reader
	failure error
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		s.failure = err
	}
	return n, err
}

// refuse returns the reason, unless the true one is that the file could not be read.
func (r *Reader) refuse(reason error) error {
	if r.source.failure != nil {
		return fmt.Errorf("read the backup: %w", r.source.failure)
	}
	return reason
}

// Begins reports whether a file starts as an archive does.
func Begins(file io.Reader) bool {
	start := make([]byte, len(ageIntro))
	_, err := io.ReadFull(file, start)
	return err == nil && string(start) == ageIntro
}

// Open reads an archive's manifest with whichever of the keys fits.
func Open(from io.Reader, keys []keyring.Key) (*Reader, error) {
	r := &Reader{source: &source{Reader: from}, totals: Totals{Rows: map[string]int64{}}}
	file := bufio.NewReaderSize(r.source, 256<<10)
	header, _ := file.Peek(maxHeader) // a failure is in r.source, and a short file is refused below
	if err := checkHeader(header); err != nil {
		return nil, r.refuse(err)
	}
	decrypted, err := r.decrypt(file, keys)
	if err != nil {
		return nil, r.refuse(err)
	}
	r.plain, err = zstd.NewReader(decrypted, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(window))
	if err != nil {
		return nil, err
	}
	r.tar = tar.NewReader(r.plain)
	first, err := r.tar.Next()
	if err != nil {
		return nil, r.refuse(ErrDamaged)
	}
	if first.Name != manifestName {
		return nil, ErrForeign
	}
	if err := r.readJSON(&r.Manifest); err != nil {
		return nil, err
	}
	if r.Format != format {
		return nil, ErrNewer
	}
	return r, nil
}

func checkHeader(header []byte) error {
	intro := []byte(strings.TrimSpace(ageIntro))
	switch {
	case len(header) == 0:
		return fmt.Errorf("%w: the file is empty", ErrForeign)
	case bytes.HasPrefix(header, []byte("PGDMP")):
		return fmt.Errorf("%w: it is a file of pg_dump, which pg_restore reads", ErrForeign)
	case bytes.HasPrefix(header, []byte("PK\x03\x04")), bytes.HasPrefix(header, []byte("\x1f\x8b")):
		return fmt.Errorf("%w: it is a ZIP or gzip file, so unpack it first", ErrForeign)
	case bytes.HasPrefix(header, []byte(ageIntro)):
		if !bytes.Contains(header, []byte("\n--- ")) {
			return ErrDamaged
		}
		return nil
	case bytes.Contains(bytes.ReplaceAll(header, []byte{0}, nil), intro):
		return fmt.Errorf("%w. It has been treated as text on its way, as PowerShell does with >", ErrDamaged)
	}
	return ErrForeign
}

// attempt is one key's try at an archive.
type attempt struct {
	age.Identity
	key    keyring.Key
	opened *keyring.Key
}

func (a attempt) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	fileKey, err := a.Identity.Unwrap(stanzas)
	if err == nil {
		*a.opened = a.key
	}
	return fileKey, err
}

func (r *Reader) decrypt(file io.Reader, keys []keyring.Key) (io.Reader, error) {
	var attempts []age.Identity
	for _, key := range keys {
		identity, err := age.NewScryptIdentity(key.Encode())
		if err != nil {
			return nil, err
		}
		identity.SetMaxWorkFactor(workFactor)
		attempts = append(attempts, attempt{Identity: identity, key: key, opened: &r.Key})
	}
	decrypted, err := age.Decrypt(file, attempts...)
	if _, noneFits := errors.AsType[*age.NoIdentityMatchError](err); noneFits || len(keys) == 0 {
		return nil, ErrWrongKey
	}
	if err != nil {
		return nil, ErrDamaged
	}
	return decrypted, nil
}

func (r *Reader) readJSON(value any) error {
	if json.NewDecoder(io.LimitReader(r.tar, maxJSON)).Decode(value) != nil {
		return r.refuse(ErrDamaged)
	}
	return nil
}

// Next returns the next entry, which must be read to its end. It returns io.EOF once the whole archive has proved
// sound.
func (r *Reader) Next() (Entry, error) {
	header, err := r.tar.Next()
	if err != nil {
		return Entry{}, r.refuse(ErrDamaged)
	}
	if header.Name == totalsName {
		return Entry{}, r.end()
	}
	if key, isObject := strings.CutPrefix(header.Name, objectsFolder); isObject && key != "" {
		r.totals.Objects++
		return Entry{Key: key, Size: header.Size, Reader: content{archive: r}}, nil
	}
	i := slices.IndexFunc(r.Tables, func(t Table) bool { return tablesFolder+t.Name == path.Dir(header.Name) })
	if i < 0 || r.totals.Objects > 0 {
		return Entry{}, ErrDamaged
	}
	return Entry{Table: r.Tables[i], Size: header.Size, Reader: content{archive: r, table: r.Tables[i].Name}}, nil
}

// content reads the current entry, and counts its rows.
type content struct {
	archive *Reader
	table   string
}

func (c content) Read(p []byte) (int, error) {
	n, err := c.archive.tar.Read(p)
	if c.table != "" {
		c.archive.totals.Rows[c.table] += int64(bytes.Count(p[:n], []byte{'\n'}))
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return n, c.archive.refuse(ErrDamaged)
	}
	return n, err
}

func (r *Reader) end() error {
	var stated Totals
	if err := r.readJSON(&stated); err != nil {
		return err
	}
	// Only the last bytes prove that nothing was cut off or added.
	if _, err := io.Copy(io.Discard, r.plain); err != nil {
		return r.refuse(ErrDamaged)
	}
	if stated.Objects != r.totals.Objects || !maps.Equal(stated.Rows, r.totals.Rows) {
		return ErrDamaged
	}
	return io.EOF
}

// Check reads the rest of the archive, and returns its totals if it is sound.
func (r *Reader) Check() (Totals, error) {
	for {
		entry, err := r.Next()
		if errors.Is(err, io.EOF) {
			return r.totals, nil
		}
		if err != nil {
			return Totals{}, err
		}
		if _, err := io.Copy(io.Discard, entry); err != nil {
			return Totals{}, err
		}
	}
}
