package spreadsheet

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/kith-crm/kith/internal/base/fault"
)

const utf8Name = "utf-8"

var errWhichEncoding = fault.Field("encoding",
	"The file is neither Unicode nor in a Western European encoding. Save it as CSV UTF-8, or choose its encoding, "+
		"such as windows-1250, windows-1251, gbk or shift_jis.")

// CheckEncoding refuses the name of an encoding that cannot be read.
func CheckEncoding(name string) error {
	_, err := decoder(name)
	return err
}

func decoder(name string) (transform.Transformer, error) {
	var (
		e   encoding.Encoding
		err error
	)
	switch strings.ToLower(name) {
	case utf8Name, "utf8":
		return mendUTF8{}, nil
	case "utf-32le":
		e = utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case "utf-32be":
		e = utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	default:
		e, err = htmlindex.Get(name)
		if err != nil {
			e, _ = ianaindex.IANA.Encoding(name)
		}
	}
	if e == nil {
		return nil, fault.Field("encoding",
			"encoding must be a name such as utf-8, utf-16le, windows-1252 or macintosh")
	}
	return e.NewDecoder(), nil
}

// mendUTF8 reads stray bytes as Windows-1252, which is what a line pasted into a UTF-8 file is in.
type mendUTF8 struct{ transform.NopResetter }

func (mendUTF8) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		r, size := utf8.DecodeRune(src[read:])
		if r == utf8.RuneError && size == 1 {
			if !atEOF && !utf8.FullRune(src[read:]) {
				return written, read, transform.ErrShortSrc
			}
			r = charmap.Windows1252.DecodeByte(src[read])
		}
		if written+utf8.RuneLen(r) > len(dst) {
			return written, read, transform.ErrShortDst
		}
		written, read = written+utf8.EncodeRune(dst[written:], r), read+size
	}
	return written, read, nil
}

// markedEncoding returns the encoding that a byte-order mark, or the zero bytes of UTF-16, give away.
func markedEncoding(head []byte) string {
	for _, mark := range [][2]string{
		{"\xef\xbb\xbf", utf8Name}, {"\xff\xfe\x00\x00", "utf-32le"}, {"\x00\x00\xfe\xff", "utf-32be"},
		{"\xff\xfe", "utf-16le"}, {"\xfe\xff", "utf-16be"},
	} {
		if bytes.HasPrefix(head, []byte(mark[0])) {
			return mark[1]
		}
	}
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(head)/4 && zeros[0] < zeros[1]/8+1:
		return "utf-16le"
	case zeros[0] > len(head)/4 && zeros[1] < zeros[0]/8+1:
		return "utf-16be"
	}
	return ""
}

// evidence is what a whole file's bytes above ASCII look like.
type evidence struct {
	sequences int // valid UTF-8
	// strays counts the other bytes by value, and by whether they follow a small letter.
	strays  [256][2]int
	total   int
	crowded int // strays in runs, which are words of another script
	eastern int // pairs of letters that are at home in Central Europe only
}

// isEastern reports whether two bytes make no Western word in Windows-1252, although each is a letter there. So
// read, the Czech ř, č, ě and ů are ø, è, ì and ù, and the Hungarian ő and ű are õ and û.
func isEastern(first, second rune) bool {
	a, b := unicode.ToLower(first), unicode.ToLower(second)
	switch {
	case b == 'ø':
		return strings.ContainsRune("aeiouáéíú", a)
	case a == 'ø':
		return strings.ContainsRune("aiouáéíú", b) || first == 'Ø' && b == 'e'
	case a == 'è':
		return strings.ContainsRune("aeiouáí", b)
	case b == 'è':
		return a == 'á' || a == 'í'
	case a == 'ì', a == 'ù':
		return unicode.IsLetter(b)
	}
	return a == 'õ' && b != 'e'
}

func gather(source io.Reader) (*evidence, error) {
	reader, e := bufio.NewReaderSize(source, 64<<10), new(evidence)
	afterSequence := false
	// In East Asian encodings every second byte may look like ASCII, so a loose run may skip one.
	for previous, run, looseRun := rune(0), 0, 0; ; {
		r, size, err := reader.ReadRune()
		switch {
		case errors.Is(err, io.EOF):
			return e, nil
		case err != nil:
			return nil, err
		case r < utf8.RuneSelf:
			if run == 0 {
				looseRun = 0
			}
			run = 0
		case size > 1:
			e.sequences++
			run, looseRun = run+size, looseRun+size
		default:
			_ = reader.UnreadRune()
			b, _ := reader.ReadByte()
			inWord := 0
			if 'a' <= previous && previous <= 'z' {
				inWord = 1
			}
			e.strays[b][inWord]++
			e.total++
			r = rune(b)
			run, looseRun = run+1, looseRun+1
			if run > 2 || looseRun > 3 {
				e.crowded++
			}
		}
		if size == 1 && r|previous >= utf8.RuneSelf && !afterSequence && isEastern(previous, r) {
			e.eastern++
		}
		previous, afterSequence = r, size > 1
	}
}

// guessEncoding reads the whole file, since its first accent may be on its last line.
func guessEncoding(source io.Reader) (string, error) {
	e, err := gather(source)
	switch {
	case err != nil:
		return "", err
	case e.total == 0:
		return utf8Name, nil
	case e.crowded >= 2 && e.crowded*10 >= e.total:
		return "", errWhichEncoding
	}
	name, best, bestCommon := "", -1, 0
	for _, candidate := range []struct {
		name  string
		table *charmap.Charmap
	}{{"windows-1252", charmap.Windows1252}, {"macintosh", charmap.Macintosh}, {"ibm850", charmap.CodePage850}} {
		if score, common := e.plausible(candidate.table); score > best || score == best && common > bestCommon {
			name, best, bestCommon = candidate.name, score, common
		}
	}
	switch {
	case best*10 < e.total*8, name == "windows-1252" && e.eastern*20 >= e.total:
		return "", errWhichEncoding
	case e.sequences >= e.total:
		return utf8Name, nil
	}
	return name, nil
}

// plausible counts the strays that a code page turns into what Western names and addresses contain,
// and, to break a tie, those that it turns into their commonest accents.
func (e *evidence) plausible(table *charmap.Charmap) (score, common int) {
	const (
		letters = "äöüßéèêëàâçîïôùûìòáíóúñãõåøæœý"
		marks   = "’–—€°´«»“”„…\u00a0"
	)
	for b, counts := range e.strays {
		r := table.DecodeByte(byte(b))
		if strings.ContainsRune("üéöäè", r) {
			common += counts[0] + counts[1]
		}
		switch {
		case strings.ContainsRune(letters+marks, r):
			score += counts[0] + counts[1]
		case strings.ContainsRune(letters+"šž‘", unicode.ToLower(r)):
			score += counts[0]
			if r == 'š' || r == 'ž' {
				score += counts[1] * 9 / 10 // rarer than the Macintosh letters that share their bytes
			}
		}
	}
	return score, common
}
