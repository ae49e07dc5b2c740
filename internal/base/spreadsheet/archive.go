package spreadsheet

import (
	"archive/zip"
	"context"
	"errors"
	"io"
	"math"
	"path"
	"strings"

	"github.com/kith-crm/kith/internal/base/fault"
)

// maxDirectorySize bounds an archive's table of contents, which is held in memory. It has room for 200,000 files.
const maxDirectorySize = 32 << 20

var errDamagedArchive = fault.New(fault.Invalid, "The ZIP archive is damaged or has a password. Pack it again.")

// Entry is a file in a ZIP archive. It can be read at any offset, but only forward reading is fast.
type Entry struct {
	Name string // with its folders
	Size int64

	file    *zip.File
	content io.ReadCloser
	offset  int64
}

// OpenArchive lists the files of a ZIP archive. It returns none for a workbook, and for whatever is no archive. It
// refuses one that is past MaxSize when unpacked, not counting the files that the caller will never read.
func OpenArchive(source io.ReaderAt, size int64, unread func(name string) bool) ([]*Entry, error) {
	magic := make([]byte, min(size, 4))
	if _, err := io.ReadFull(io.NewSectionReader(source, 0, size), magic); err != nil {
		return nil, err
	}
	if string(magic) != zipMagic {
		return nil, nil
	}
	archive, err := openZip(source, size)
	if err != nil {
		return nil, damaged(err)
	}
	var (
		entries  []*Entry
		unpacked uint64
	)
	for _, file := range archive.File {
		name := strings.ReplaceAll(file.Name, `\`, "/")
		// Office documents are archives too.
		if strings.EqualFold(name, "xl/workbook.xml") || name == "[Content_Types].xml" || name == "mimetype" {
			return nil, nil
		}
		hidden := strings.HasPrefix(path.Base(name), ".") || strings.HasPrefix(name, "__MACOSX/")
		if hidden || strings.HasSuffix(name, "/") || unread(name) {
			continue
		}
		// archive/zip refuses a file that turns out larger than it says.
		unpacked += file.UncompressedSize64
		if file.UncompressedSize64 > MaxSize || unpacked > MaxSize {
			return nil, ErrTooLarge
		}
		entries = append(entries, &Entry{Name: name, Size: int64(file.UncompressedSize64), file: file})
	}
	return entries, nil
}

func openZip(source io.ReaderAt, size int64) (*zip.Reader, error) {
	rationed := &rationedReader{ReaderAt: source, left: maxDirectorySize}
	archive, err := zip.NewReader(rationed, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, err
	}
	rationed.left = math.MaxInt64
	return archive, nil
}

// A rationedReader fails once it has handed out a number of bytes.
type rationedReader struct {
	io.ReaderAt
	left int64
}

func (r *rationedReader) ReadAt(p []byte, offset int64) (int, error) {
	if r.left -= int64(len(p)); r.left < 0 {
		return 0, ErrTooLarge
	}
	return r.ReaderAt.ReadAt(p, offset)
}

// ReadAt implements io.ReaderAt, for one goroutine.
func (e *Entry) ReadAt(p []byte, offset int64) (n int, err error) {
	if e.content == nil || offset < e.offset {
		if e.content, err = e.file.Open(); err != nil {
			return 0, damagedEntry(err)
		}
		e.offset = 0
	}
	skipped, err := io.CopyN(io.Discard, e.content, offset-e.offset)
	e.offset += skipped
	if err != nil {
		return 0, damagedEntry(err)
	}
	n, err = io.ReadFull(e.content, p[:min(int64(len(p)), e.Size-offset)])
	e.offset += int64(n)
	if err != nil {
		return n, damagedEntry(err)
	}
	if e.offset < e.Size {
		return n, nil
	}
	// The checksum is compared only by a read past the end.
	if _, err := e.content.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		return n, damagedEntry(err)
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// damagedEntry blames the archive, unless it is the storage behind it that failed.
func damagedEntry(err error) error {
	if _, known := errors.AsType[*fault.Error](err); known || errors.Is(err, context.Canceled) {
		return err
	}
	return errDamagedArchive
}
