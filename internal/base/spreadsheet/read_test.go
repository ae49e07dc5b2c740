package spreadsheet_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/spreadsheet"
	"github.com/kith-crm/kith/test/property"
)

func read(content []byte, dialect spreadsheet.Dialect) (rows []spreadsheet.Row, err error) {
	file, err := spreadsheet.Open(bytes.NewReader(content), int64(len(content)), dialect)
	if err != nil {
		return nil, err
	}
	for row, err := range file.Rows() {
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func encode(t *testing.T, e encoding.Encoding, text string) []byte {
	t.Helper()
	encoded, err := e.NewEncoder().Bytes([]byte(text))
	require.NoError(t, err)
	return encoded
}

func TestEncodingsSeparatorsAndLineEnds(t *testing.T) {
	want := []spreadsheet.Row{
		{Line: 1, Cells: []string{"name", "city"}}, {Line: 2, Cells: []string{"Zoë Müller, Jr.", "Genève"}},
		{Line: 4, Cells: []string{"Jörg", "Écublens"}},
	}
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		charmap.Windows1252, charmap.Macintosh, charmap.CodePage850,
	} {
		for _, separator := range []string{",", ";", "\t", "|", ", "} {
			for _, end := range []string{"\n", "\r\n", "\r"} {
				text := strings.NewReplacer("~", separator, "$", end).
					Replace(`"name"~"city"$"Zoë Müller, Jr."~"Genève"$$"Jörg"~"Écublens"$`)
				rows, err := read(encode(t, e, text), spreadsheet.Dialect{})
				require.NoError(t, err, "%v %q", e, text)
				require.Equal(t, want, rows, "%v %q", e, text)
			}
		}
	}
}

func TestOtherScriptsAreAskedAbout(t *testing.T) {
	for name, e := range map[string]encoding.Encoding{
		"Иван Петров": charmap.Windows1251, "山田太郎": japanese.ShiftJIS, "Łukasz Wałęsa": charmap.Windows1250,
	} {
		content := encode(t, e, "name,email\n"+name+",a@example.com\n")
		_, err := read(content, spreadsheet.Dialect{})
		assert.Equal(t, "encoding", fault.From(err).Field, name)

		rows, err := read(content, spreadsheet.Dialect{Encoding: strings.ReplaceAll(fmt.Sprint(e), " ", "-")})
		require.NoError(t, err, name)
		assert.Equal(t, name, rows[1].Cells[0])
	}
}

func TestSloppyText(t *testing.T) {
	rows, err := read([]byte("a,b\n\"Bob\" Smith,5'11\"\n\"two\r\nlines\",\"say "+
		"\"\"hi\"\"\"\nZo\xeb,Müller Müller\n\x1a"), spreadsheet.Dialect{})
	require.NoError(t, err)
	assert.Equal(t, []spreadsheet.Row{
		{Line: 1, Cells: []string{"a", "b"}}, {Line: 2, Cells: []string{`"Bob" Smith`, `5'11"`}},
		{Line: 3, Cells: []string{"two\nlines", `say "hi"`}}, {Line: 5, Cells: []string{"Zoë", "Müller Müller"}},
	}, rows)
}

func TestWhatKithWritesReadsBack(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		format := rapid.SampledFrom([]spreadsheet.Format{spreadsheet.CSV, spreadsheet.XLSX}).Draw(t, "format")
		table := rapid.SliceOfN(rapid.SliceOfN(rapid.StringMatching(`[a-zé=+@"',;<&_]([a-z0-9é,;"\n ]{0,8}[a-z])?`), 3,
			3), 1, 5).Draw(t, "table")
		var file bytes.Buffer
		out, err := spreadsheet.NewWriter(&file, format, "a", "b", "c")
		require.NoError(t, err)
		for _, cells := range table {
			require.NoError(t, out.Write(spreadsheet.Texts(cells...)...))
		}
		require.NoError(t, out.Close())

		rows, err := read(file.Bytes(), spreadsheet.Dialect{})
		require.NoError(t, err)
		require.Len(t, rows, len(table)+1)
		for i, cells := range table {
			for j, cell := range cells {
				assert.Equal(t, spreadsheet.Unguard(cell), spreadsheet.Unguard(spreadsheet.Unguard(rows[i+1].Cell(j))))
			}
		}
	})
}

func workbook(t testing.TB, parts map[string]string) []byte {
	t.Helper()
	all := map[string]string{
		"xl/workbook.xml":            `<workbook><sheets><sheet name="Old" state="hidden" r:id="b"/><sheet name="List" r:id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="a" Target="/xl/a.xml"/><Relationship Id="b" Target="b.xml"/></Relationships>`,
		"xl/b.xml":                   `<row><c t="str"><v>old</v></c></row>`,
	}
	maps.Copy(all, parts)
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for name, content := range all {
		part, err := archive.Create(name)
		require.NoError(t, err)
		_, err = io.WriteString(part, content)
		require.NoError(t, err)
	}
	require.NoError(t, archive.Close())
	return file.Bytes()
}

const (
	sharedStrings = `<sst><si><r><t>Zo</t></r><r><t>ë</t></r><rPh><t>guide</t></rPh></si><si><t>a_x000A_b</t></si></sst>`
	styles        = `<numFmts><numFmt numFmtId="164" formatCode="00000"/><numFmt numFmtId="165" formatCode="0 &quot;days&quot;"/></numFmts>` +
		`<cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs>`
	cells = `<x:row r="3"><x:c r="B3" t="s"><x:v>0</x:v></x:c><c t="s"><v>1</v></c><c s="1"><v>33008.5</v></c><c s="2"><v>1067</v></c>` +
		`<c s="3"><v>5</v></c><c><f>A1</f><v>4.1791234567E10</v></c><c t="b"><v>1</v></c><c r="XFD3" s="1"/></x:row>`
)

func TestWorkbookCells(t *testing.T) {
	file := workbook(t, map[string]string{
		"xl/sharedStrings.xml": sharedStrings, "xl/styles.xml": styles, "xl/a.xml": cells,
	})
	rows, err := read(file, spreadsheet.Dialect{})
	require.NoError(t, err)
	assert.Equal(t, []spreadsheet.Row{
		{Line: 3, Cells: []string{"", "Zoë", "a\nb", "1990-05-15 12:00:00", "01067", "5", "41791234567", "true"}},
	}, rows)

	rows, err = read(file, spreadsheet.Dialect{Sheet: "old"})
	require.NoError(t, err)
	assert.Equal(t, "old", rows[0].Cell(0))
	_, err = read(file, spreadsheet.Dialect{Sheet: "None"})
	assert.Contains(t, fault.From(err).Message, "List, Old")
}

func TestLimits(t *testing.T) {
	var bomb bytes.Buffer
	archive := zip.NewWriter(&bomb)
	_, err := archive.CreateRaw(&zip.FileHeader{
		Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: spreadsheet.MaxSize + 1,
	})
	require.NoError(t, errors.Join(err, archive.Close()))

	for cause, content := range map[string][]byte{
		"500 MB":       bomb.Bytes(),
		"1000 columns": []byte("a,b\n" + strings.Repeat("x,", 1001)),
		"256 KB":       []byte("a,b\n" + strings.Repeat("x", 300<<10)),
		"damaged": workbook(t, map[string]string{
			"xl/a.xml": `<row><c t="str"><v>` + strings.Repeat("x", 1<<20) + `</v></c></row>`,
		}),
	} {
		_, err := read(content, spreadsheet.Dialect{})
		assert.Contains(t, fault.From(err).Message, cause)
	}
}

// assertSane holds for any input: rows in order and within the limits, or a refusal that names a cause.
func assertSane(t *testing.T, content []byte) {
	rows, err := read(content, spreadsheet.Dialect{})
	if err != nil {
		require.NotEqual(t, fault.Internal, fault.From(err).Kind, err)
	}
	for i, row := range rows {
		require.True(t, i == 0 || row.Line > rows[i-1].Line)
		require.LessOrEqual(t, len(row.Cells), spreadsheet.MaxColumns+1)
		for _, cell := range row.Cells {
			require.True(t, utf8.ValidString(cell), "%q", cell)
		}
	}
}

func FuzzText(f *testing.F) {
	for _, seed := range []string{
		"sep=;\r\na;\"b\"\"c\"\r\n", "\xff\xfea\x00,\x00\xfc\x00", "Zo\xeb,\"x\" y\r1\t2", "\xef\xbb\xbfa|b",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(assertSane)
}

func FuzzVCard(f *testing.F) {
	f.Add("N:Kunz;Ueli;;;\r\nitem1.EMAIL;TYPE=work:u@exam\r\n ple.com\r\nEND:VCARD\r\nBEGIN:VCARD\r\nFN:A\\, B\r\n")
	f.Add("N;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:B=C3=\n=A4r;Eva\nTEL;CELL:079\nADR:;;Weg 1;Bern;;3000;CH\n")
	f.Fuzz(func(t *testing.T, properties string) {
		assertSane(t, []byte("BEGIN:VCARD\r\nVERSION:3.0\r\n"+properties+"END:VCARD\r\n"))
	})
}

func FuzzArchive(f *testing.F) {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	file, err := archive.Create("export/Clients.csv")
	require.NoError(f, err)
	_, err = io.WriteString(file, strings.Repeat("a,b\n", 50))
	require.NoError(f, errors.Join(err, archive.Close()))
	f.Add(packed.Bytes())
	f.Fuzz(func(t *testing.T, content []byte) {
		entries, err := spreadsheet.OpenArchive(bytes.NewReader(content), int64(len(content)),
			func(string) bool { return false })
		if err != nil {
			require.NotEqual(t, fault.Internal, fault.From(err).Kind, err)
		}
		for _, entry := range entries {
			require.LessOrEqual(t, entry.Size, int64(spreadsheet.MaxSize))
			if _, err := io.Copy(io.Discard, io.NewSectionReader(entry, 0, entry.Size)); err != nil {
				require.NotEqual(t, fault.Internal, fault.From(err).Kind, err)
			}
		}
	})
}

func FuzzWorkbook(f *testing.F) {
	f.Add(sharedStrings, styles, cells)
	f.Fuzz(func(t *testing.T, shared, styles, cells string) {
		assertSane(t, workbook(t, map[string]string{
			"xl/sharedStrings.xml": shared, "xl/styles.xml": styles, "xl/a.xml": cells,
		}))
	})
}
