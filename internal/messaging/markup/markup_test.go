package markup

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/kith-crm/kith/internal/base/colour"
	"github.com/kith-crm/kith/test/property"
)

var (
	filling = Filling{
		Values: map[string]string{
			"name": "*Jo* <b> & [x](https://a.example)", "site": "https://b.example", "link": "https://kith.example/l",
		},
		Links:   map[string]string{"link": "https://kith.example/l"},
		Buttons: map[string]string{"link": "Open"},
		BaseURL: "https://kith.example",
	}
	styling = regexp.MustCompile(` (style|class|role|cell\w+)="[^"]*"|\n`)
	button  = strings.NewReplacer("<table><tr><td>", "<button>", "</td></tr></table>", "</button>")
)

func bodyOf(d *Document) string {
	w := htmlWriter{Filling: filling}
	w.blocks(d.blocks, gap)
	return button.Replace(styling.ReplaceAllString(w.String(), ""))
}

func TestMarkdownBecomesTextAndHTML(t *testing.T) {
	const name = "*Jo* &lt;b&gt; &amp; [x](https://a.example)"
	for _, c := range []struct{ source, text, html string }{
		{
			"# Hi\n**bold** *and*\nmore", "Hi\n\nbold and\nmore",
			"<h1>Hi</h1><p><strong>bold</strong> <em>and</em><br>more</p>",
		},
		{"**{name}**", filling.Values["name"], "<p><strong>" + name + "</strong></p>"},
		{
			"{site} [x]({site})", "https://b.example x (https://b.example)",
			"<p>https://b.example x (https://b.example)</p>",
		},
		{"<script>1</script> `a`", "<script>1</script> `a`", "<p>&lt;script&gt;1&lt;/script&gt; `a`</p>"},
		{"[x](javascript:alert(1))", "x: javascript:alert(1)", "<p>x (javascript:alert(1))</p>"},
		{"&#123;name} \\* &amp;", "{name} * &", "<p>{name} * &amp;</p>"},
		{"a\n\n      indented", "a\n\nindented", "<p>a</p><p>indented</p>"},
		{
			"Now:\n[Book](/portal)", "Now:\nBook: https://kith.example/portal",
			`<p>Now:</p><button><a href="https://kith.example/portal">Book</a></button>`,
		},
		{
			"Pay: {link}", "Pay: https://kith.example/l",
			`<p>Pay: </p><button><a href="https://kith.example/l">Open</a></button>`,
		},
		{
			"See [us](https://c.example/?s={site}).", "See us (https://c.example/?s=https%3A%2F%2Fb.example).",
			`<p>See <a href="https://c.example/?s=https%3A%2F%2Fb.example">us</a>.</p>`,
		},
		{
			"At https://c.example/_a_/b.", "At https://c.example/_a_/b.",
			`<p>At <a href="https://c.example/_a_/b">https://c.example/_a_/b</a>.</p>`,
		},
		{"![Hall](/images/1)", "Hall", `<p><img src="https://kith.example/images/1" alt="Hall"></p>`},
		{"![Hall](https://c.example/{name})", "Hall", "<p>Hall</p>"},
		{
			"3. a\n   - b\n4. c", "3. a\n   - b\n4. c",
			`<ol start="3"><li><p>a</p><ul><li><p>b</p></li></ul></li><li><p>c</p></li></ol>`,
		},
	} {
		d := Parse(c.source, true)
		assert.Equal(t, c.text, d.Text(filling), c.source)
		assert.Equal(t, c.html, bodyOf(d), c.source)
	}
	assert.Equal(t, maxDepth, strings.Count(bodyOf(Parse(strings.Repeat(">", 500)+" a", true)), "<blockquote>"))
}

func TestPlainTextStaysAsItIs(t *testing.T) {
	d := Parse("# 5 * 3 *each*\n  <b>\n\n\nhttps://c.example/a?b&c. {site}", false)
	assert.Equal(t, "# 5 * 3 *each*\n  <b>\n\n\nhttps://c.example/a?b&c. https://b.example", d.Text(filling))
	assert.Equal(t, `<p># 5 * 3 *each*<br>&lt;b&gt;</p><p><a href="https://c.example/a?b&amp;c">`+
		`https://c.example/a?b&amp;c</a>. https://b.example</p>`, bodyOf(d))
}

func TestAddressesThatCannotWorkAreFound(t *testing.T) {
	for source, want := range map[string]string{
		"[a](https://c.example) [b]({link}) [c](mailto:a@c.example) [d](www.c.example) ![](/images/1)": "",
		"- [a](https://)":               "https://",
		"[a](//c.example)":              "//c.example",
		"![a](http://c.example/a.png)":  "http://c.example/a.png",
		"![a](https://c.example/{org})": "https://c.example/{org}",
	} {
		address, _ := Parse(source, true).BadAddress()
		assert.Equal(t, want, address, source)
	}
}

func TestAPlainTextKeepsItsWordsInMarkdown(t *testing.T) {
	const usual = "Hello {first_name},\n\n- mats\n- towels\n\nSee https://c.example/a_b."
	assert.Equal(t, usual, FromPlain(usual))
	pieces := rapid.SampledFrom([]string{
		"a", " ", "\n", "\n\n", "*", "**", "_", "#", ">", "-", "+", "1.", "2)", "[", "]", "(", ")", "!", "\\", "&amp;",
		"<", "`", "---", "{name}", "{first_name}", " https://c.example/_a_ ",
	})
	property.Check(t, func(t *rapid.T) {
		plain := strings.Join(rapid.SliceOfN(pieces, 1, 12).Draw(t, "pieces"), "")
		markdown := FromPlain(plain)
		require.Equal(t, strings.Fields(plain), strings.Fields(Parse(markdown, true).Skeleton()), markdown)
	})
}

// BenchmarkMail times what a campaign does for each of its mails.
func BenchmarkMail(b *testing.B) {
	source := "# Spring\n\nHello {name},\n\n![Hall](/images/1)\n\n" +
		strings.Repeat("Ten classes for the price of **nine**, until the end of May.\n\n", 8) + "[Book](/portal)"
	around := Layout{Language: "en", Subject: "Spring", Sender: "Studio", Palette: colour.Default.Palette()}
	for b.Loop() {
		d := Parse(source, true)
		html, err := d.HTML(filling, around)
		require.NoError(b, err)
		require.Greater(b, len(html), len(d.Text(filling)))
	}
}
