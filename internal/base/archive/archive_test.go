package archive_test

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/archive"
	"github.com/kith-crm/kith/internal/base/keyring"
)

var (
	key, otherKey = keyring.Key{1}, keyring.Key{2}
	manifest      = archive.Manifest{Tables: []archive.Table{{Name: "notes", Columns: []string{"a", "b", "c"}}}}
)

// sample returns an archive with some rows, and an object that does not compress.
func sample(t *testing.T, rows, objectSize int) (file, object []byte) {
	t.Helper()
	var buffer bytes.Buffer
	w, err := archive.NewWriter(&buffer, key, manifest)
	require.NoError(t, err)
	for range rows {
		require.NoError(t, w.Row("notes", [][]byte{[]byte("Zoë\t\\N\r\n\\."), nil, {}}))
	}
	object = make([]byte, objectSize)
	_, _ = rand.NewChaCha8([32]byte{}).Read(object)
	require.NoError(t, w.Object("pictures/1", int64(objectSize), bytes.NewReader(object)))
	_, err = w.Finish()
	require.NoError(t, err)
	return buffer.Bytes(), object
}

func check(file io.Reader, keys ...keyring.Key) error {
	r, err := archive.Open(file, keys)
	if err != nil {
		return err
	}
	_, err = r.Check()
	return err
}

func TestWhatIsWrittenIsReadInPartsOfWholeRows(t *testing.T) {
	const rows, line = 250_000, `Zoë\t\\N\r\n\\.` + "\t" + `\N` + "\t\n"
	file, object := sample(t, rows, 1000)
	r, err := archive.Open(bytes.NewReader(file), []keyring.Key{otherKey, key})
	require.NoError(t, err)
	assert.Equal(t, key, r.Key)
	read := func() (archive.Entry, string) {
		entry, err := r.Next()
		require.NoError(t, err)
		content, err := io.ReadAll(entry)
		require.NoError(t, err)
		return entry, string(content)
	}
	for range 2 {
		entry, content := read()
		assert.Equal(t, manifest.Tables[0], entry.Table)
		assert.Empty(t, strings.ReplaceAll(content, line, ""))
	}
	entry, content := read()
	assert.Equal(t, "pictures/1", entry.Key)
	assert.Equal(t, string(object), content)
	totals, err := r.Check()
	require.NoError(t, err)
	assert.Equal(t, archive.Totals{Rows: map[string]int64{"notes": rows}, Objects: 1}, totals)
}

func TestNoChangeGoesUnnoticed(t *testing.T) {
	file, _ := sample(t, 3, 200_000)
	require.NoError(t, check(bytes.NewReader(file), key))
	const header, block = 166, 64<<10 + 16
	places := []int{0, 30, 50, 80, 140, header, len(file) / 2, header + block, header + 2*block, len(file) - 1}
	for _, place := range places {
		changed := slices.Clone(file)
		changed[place] ^= 1
		require.Error(t, check(bytes.NewReader(changed), key), "byte %d is changed", place)
		if place > 0 {
			require.ErrorIs(t, check(bytes.NewReader(file[:place]), key), archive.ErrDamaged, "cut at %d", place)
		}
	}
	assert.ErrorIs(t, check(bytes.NewReader(append(file, '\n')), key), archive.ErrDamaged)
}

func TestARefusalNamesItsCause(t *testing.T) {
	file, _ := sample(t, 3, 200_000)
	require.ErrorIs(t, check(bytes.NewReader(file), otherKey), archive.ErrWrongKey)
	require.ErrorIs(t, check(bytes.NewReader(file)), archive.ErrWrongKey)
	for content, cause := range map[string]string{
		"":                            "empty",
		"name,email\n":                "not a backup",
		"PGDMP\x01":                   "pg_restore",
		"PK\x03\x04":                  "unpack it",
		"\xef\xbb\xbf" + string(file): "treated as text",
		strings.ReplaceAll(string(file), "\n", "\r\n"):         "treated as text",
		"age-encryption.org/v1\n" + strings.Repeat("x", 1<<20): "damaged",
	} {
		require.ErrorContains(t, check(strings.NewReader(content), key), cause)
	}
	failing := errors.New("the disk has failed")
	assert.ErrorIs(t, check(io.MultiReader(bytes.NewReader(file[:100_000]), iotest.ErrReader(failing)), key), failing)
}
