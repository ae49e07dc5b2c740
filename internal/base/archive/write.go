package archive

import (
	"archive/tar"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"filippo.io/age"
	"github.com/klauspost/compress/zstd"

	"github.com/kith-crm/kith/internal/base/keyring"
)

// partSize is how much of a table goes into one entry. Tar wants an entry's size before its content.
const partSize = 4 << 20

// Writer writes one archive: first all rows, table by table, and then the objects.
type Writer struct {
	encrypted, compressed io.WriteCloser
	tar                   *tar.Writer
	takenAt               time.Time
	totals                Totals

	table string
	part  []byte
	parts int
}

// NewWriter begins an archive that only key opens.
func NewWriter(to io.Writer, key keyring.Key, m Manifest) (*Writer, error) {
	recipient, err := age.NewScryptRecipient(key.Encode())
	if err != nil {
		return nil, err
	}
	recipient.SetWorkFactor(workFactor)
	w := &Writer{takenAt: m.TakenAt, totals: Totals{Rows: map[string]int64{}}}
	w.encrypted, err = age.Encrypt(to, recipient)
	if err != nil {
		return nil, err
	}
	w.compressed, err = zstd.NewWriter(w.encrypted,
		zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(window), zstd.WithEncoderConcurrency(1))
	if err != nil {
		return nil, err
	}
	w.tar, m.Format = tar.NewWriter(w.compressed), format
	return w, w.addJSON(manifestName, m)
}

// Row adds a row to a table. Its fields are in PostgreSQL's text form, and nil is NULL.
func (w *Writer) Row(table string, fields [][]byte) error {
	if table != w.table || len(w.part) >= partSize {
		if err := w.flush(); err != nil {
			return err
		}
		w.table = table
	}
	for i, field := range fields {
		if i > 0 {
			w.part = append(w.part, '\t')
		}
		w.part = appendField(w.part, field)
	}
	w.part = append(w.part, '\n')
	w.totals.Rows[table]++
	return nil
}

// escapes has the letter that COPY reads after a backslash, for each byte that cannot stand for itself.
var escapes = [256]byte{'\\': '\\', '\t': 't', '\n': 'n', '\r': 'r'}

func appendField(line, field []byte) []byte {
	if field == nil {
		return append(line, `\N`...)
	}
	plain := 0
	for i, b := range field {
		if letter := escapes[b]; letter != 0 {
			line = append(append(line, field[plain:i]...), '\\', letter)
			plain = i + 1
		}
	}
	return append(line, field[plain:]...)
}

func (w *Writer) flush() error {
	if len(w.part) == 0 {
		return nil
	}
	w.parts++
	part := w.part
	w.part = w.part[:0]
	return w.add(fmt.Sprintf("%s%s/%06d.tsv", tablesFolder, w.table, w.parts), int64(len(part)), bytes.NewReader(part))
}

// Object adds an object of the bucket.
func (w *Writer) Object(key string, size int64, content io.Reader) error {
	if err := w.flush(); err != nil {
		return err
	}
	w.totals.Objects++
	return w.add(objectsFolder+key, size, content)
}

// Finish ends the archive. One that was not finished is refused as damaged.
func (w *Writer) Finish() (Totals, error) {
	if err := w.flush(); err != nil {
		return Totals{}, err
	}
	if err := w.addJSON(totalsName, w.totals); err != nil {
		return Totals{}, err
	}
	for _, layer := range []io.Closer{w.tar, w.compressed, w.encrypted} {
		if err := layer.Close(); err != nil {
			return Totals{}, err
		}
	}
	return w.totals, nil
}

func (w *Writer) addJSON(name string, value any) error {
	content, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return w.add(name, int64(len(content)), bytes.NewReader(content))
}

func (w *Writer) add(name string, size int64, content io.Reader) error {
	if err := w.tar.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600, ModTime: w.takenAt}); err != nil {
		return err
	}
	_, err := io.CopyN(w.tar, content, size)
	return err
}
