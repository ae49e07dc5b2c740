package spreadsheet

import (
	"bytes"
	"io"
	"os"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/xuri/excelize/v2"
)

// These benchmarks give the figures in the comments of workbook and xlsxWriter:
//
//	go test -run '^$' -bench XLSX -benchtime 3x ./internal/base/spreadsheet

const benchmarkRows = 100_000

func customerRow(n int) []string {
	id := strconv.Itoa(n)
	return []string{
		id, "Zoë", "Müller " + id, "zoe" + id + "@example.com", "+4179" + id, "1990-05-15",
		"Seestrasse " + id, "8002", "Zürich", "CH", "de", "yoga, morning",
	}
}

func writeCustomers(b *testing.B, to io.Writer) {
	w, err := NewWriter(to, XLSX, "customers")
	require.NoError(b, err)
	for n := range benchmarkRows {
		require.NoError(b, w.Write(Texts(customerRow(n)...)...))
	}
	require.NoError(b, w.Close())
}

func BenchmarkWriteXLSX(b *testing.B) {
	measure(b, "own", func(b *testing.B) { writeCustomers(b, io.Discard) })
	measure(b, "excelize", func(b *testing.B) {
		book := excelize.NewFile()
		defer book.Close()
		stream, err := book.NewStreamWriter("Sheet1")
		require.NoError(b, err)
		for n := range benchmarkRows {
			var cells []any
			for _, value := range customerRow(n) {
				cells = append(cells, value)
			}
			require.NoError(b, stream.SetRow("A"+strconv.Itoa(n+1), cells))
		}
		require.NoError(b, stream.Flush())
		require.NoError(b, book.Write(io.Discard))
	})
}

func BenchmarkReadXLSX(b *testing.B) {
	var file bytes.Buffer
	writeCustomers(b, &file)
	measure(b, "own", func(b *testing.B) {
		f, err := Open(bytes.NewReader(file.Bytes()), int64(file.Len()), Dialect{})
		require.NoError(b, err)
		read := 0
		for _, err := range f.Rows() {
			require.NoError(b, err)
			read++
		}
		require.Equal(b, benchmarkRows+1, read)
	})
	withExcelize := func(options excelize.Options) func(*testing.B) {
		return func(b *testing.B) {
			book, err := excelize.OpenReader(bytes.NewReader(file.Bytes()), options)
			require.NoError(b, err)
			defer book.Close()
			rows, err := book.Rows("Sheet1")
			require.NoError(b, err)
			defer rows.Close()
			read := 0
			for rows.Next() {
				_, err := rows.Columns(excelize.Options{RawCellValue: true})
				require.NoError(b, err)
				read++
			}
			require.Equal(b, benchmarkRows+1, read)
		}
	}
	measure(b, "excelize", withExcelize(excelize.Options{}))
	measure(
		b,
		"excelize-in-memory",
		withExcelize(excelize.Options{UnzipSizeLimit: MaxSize, UnzipXMLSizeLimit: MaxSize}),
	)
}

// measure reports the speed of work, and the most that it held on the heap and in temporary files.
func measure(b *testing.B, name string, work func(*testing.B)) {
	b.Run(name, func(b *testing.B) {
		dir := b.TempDir()
		b.Setenv("TMPDIR", dir)
		runtime.GC()
		idle := heapSize()
		var heap, disk int64
		done, sampled := make(chan struct{}), make(chan struct{})
		go func() {
			defer close(sampled)
			for {
				select {
				case <-done:
					return
				case <-time.After(10 * time.Millisecond):
					heap, disk = max(heap, heapSize()-idle), max(disk, folderSize(dir))
				}
			}
		}()
		for b.Loop() {
			work(b)
		}
		close(done)
		<-sampled
		b.ReportMetric(float64(b.N*benchmarkRows)/b.Elapsed().Seconds(), "rows/s")
		b.ReportMetric(float64(heap)/1e6, "heap-MB")
		b.ReportMetric(float64(disk)/1e6, "disk-MB")
	})
}

func heapSize() int64 {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func folderSize(dir string) int64 {
	var size int64
	entries, _ := os.ReadDir(dir) // a file may be removed at any moment
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			size += info.Size()
		}
	}
	return size
}
