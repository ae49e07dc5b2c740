package web_test

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

// visitor uses the pages without a browser: it keeps cookies, follows redirects and sends the last page's tokens.
type visitor struct {
	t          *testing.T
	base       string
	client     *http.Client
	csrf, once string
}

type page struct {
	t *testing.T
	*http.Response
	HTML string
}

var tokenPattern = regexp.MustCompile(`name="(_csrf|_once)" value="([^"]+)"`)

func newVisitor(t *testing.T, o *kithtest.Org) *visitor {
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	return &visitor{t: t, base: o.Kith.URL, client: &http.Client{Jar: jar}}
}

func staffVisitor(t *testing.T, o *kithtest.Org, email, password string) *visitor {
	v := newVisitor(t, o)
	v.get("/admin/login?o=" + o.OrgID)
	v.post("/admin/login?o="+o.OrgID, "email", email, "password", password)
	return v
}

func (v *visitor) get(path string) page {
	v.t.Helper()
	return v.do(http.MethodGet, path, "", nil)
}

// post sends a form, given as names and values.
func (v *visitor) post(path string, pairs ...string) page {
	v.t.Helper()
	form := url.Values{"_csrf": {v.csrf}, "_once": {v.once}}
	for i := 0; i < len(pairs); i += 2 {
		form.Add(pairs[i], pairs[i+1])
	}
	return v.do(http.MethodPost, path, "application/x-www-form-urlencoded", strings.NewReader(form.Encode()))
}

func (v *visitor) do(method, path, contentType string, body io.Reader) page {
	v.t.Helper()
	request, err := http.NewRequestWithContext(v.t.Context(), method, v.base+path, body)
	require.NoError(v.t, err)
	request.Header.Set("Content-Type", contentType)
	request.Header.Set("Accept-Language", "en")
	response, err := v.client.Do(request)
	require.NoError(v.t, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	require.NoError(v.t, err)
	for _, match := range tokenPattern.FindAllStringSubmatch(string(content), -1) {
		if match[1] == "_csrf" {
			v.csrf = match[2]
		} else {
			v.once = match[2]
		}
	}
	return page{v.t, response, string(content)}
}

func (p page) is(status int) page {
	p.t.Helper()
	require.Equal(p.t, status, p.StatusCode, "%s\n%s", p.Request.URL, p.text())
	return p
}

var tagPattern = regexp.MustCompile(`(\s*<[^>]*>\s*)+`)

func (p page) text() string {
	return strings.ReplaceAll(html.UnescapeString(tagPattern.ReplaceAllString(p.HTML, " ")), "\u00a0", " ")
}

func (p page) says(text string) page {
	p.t.Helper()
	require.Contains(p.t, p.text(), text, p.Request.URL)
	return p
}
