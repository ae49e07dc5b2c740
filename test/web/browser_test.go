package web_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

// browser is a headless Chromium with a profile of its own. A script error on any page that it opens fails the test.
type browser struct {
	t    *testing.T
	ctx  context.Context
	base string
}

func newBrowser(t *testing.T, o *kithtest.Org) *browser {
	options := append(
		chromedp.DefaultExecAllocatorOptions[:],
		chromedp.DisableGPU,
		chromedp.WindowSize(1360, 900),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("accept-lang", "en"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.WSURLReadTimeout(2*time.Minute),
	)
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	var thrown kithtest.Buffer
	ctx, stop := chromedp.NewContext(allocator, chromedp.WithErrorf(func(string, ...any) {}),
		chromedp.WithListener(func(event any) {
			if exception, is := event.(*runtime.EventExceptionThrown); is {
				details, _ := json.Marshal(exception.ExceptionDetails)
				_, _ = fmt.Fprintln(&thrown, string(details))
			}
		}))
	t.Cleanup(func() {
		stop()
		release()
		assert.Empty(t, thrown.String(), "a page threw a script error")
	})
	require.NoError(t, chromedp.Do(ctx), "Chromium must be on the PATH")
	return &browser{t, ctx, o.Kith.URL}
}

func run[T any](b *browser, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	require.NoError(b.t, err)
	return result
}

func (b *browser) open(path string) {
	b.t.Helper()
	run(b, chromedp.Navigate(b.base+path))
}

// await repeats a script until it gives true, across navigations.
func (b *browser) await(what, script string) {
	b.t.Helper()
	holds := func() bool {
		ctx, cancel := context.WithTimeout(b.ctx, 10*time.Second)
		defer cancel()
		ok, err := chromedp.Run(
			ctx,
			chromedp.Evaluate[bool]("document.readyState === 'complete' && !window.leaving && Boolean("+script+")"),
		)
		return err == nil && ok
	}
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("waited in vain for %s on:\n%s", what, b.text())
		}
	}
}

// text returns what the page shows.
func (b *browser) text() string {
	return run(b, chromedp.Evaluate[string]("document.body.innerText"))
}

// sees waits until the page shows a text.
func (b *browser) sees(text string) {
	b.t.Helper()
	b.await(text, fmt.Sprintf("document.body.innerText.replaceAll('\\u00a0', ' ').includes(%q)", text))
}

// click presses the link or button with a label, in the open dialog if there is one, or else first in the content.
func (b *browser) click(label string) {
	b.t.Helper()
	b.await("the button "+label, fmt.Sprintf(`(() => {
		const within = document.querySelector('dialog[open]') ? ['dialog'] : ['main', 'body'];
		const found = within.flatMap(root => [...document.querySelectorAll(root + ' :is(a, button)')]).find(e => e.textContent.trim() === %q);
		if (!found) return false;
		addEventListener('beforeunload', () => { window.leaving = true; setTimeout(() => { window.leaving = false }, 5000) });
		found.click();
		return true })()`, label))
}

// fill sets fields, given as name and value. A checkbox takes "true" or "".
func (b *browser) fill(pairs ...string) {
	b.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		b.await("the field "+pairs[i], fmt.Sprintf(`((name, value) => {
			const all = [...document.getElementsByName(name)].filter(e => e.type !== 'hidden' && e.form);
			const field = all.find(e => e.value === value) || all[0];
			if (!field) return false;
			if (field.type === 'checkbox' || field.type === 'radio') field.checked = value !== ''; else field.value = value;
			return field.dispatchEvent(new Event('input', {bubbles: true})) })(%q, %q)`, pairs[i], pairs[i+1]))
	}
}

// within presses a button of the form whose address ends with a text, after setting that form's fields.
func (b *browser) within(action string, pairs ...string) {
	b.t.Helper()
	values, err := json.Marshal(pairs)
	require.NoError(b.t, err)
	b.await("the form "+action, fmt.Sprintf(`((form, pairs) => {
		if (!form) return false;
		if (form.closest('details')) form.closest('details').open = true;
		for (let i = 0; i < pairs.length; i += 2) {
			const field = [...form.elements].findLast(e => e.name === pairs[i]);
			if (field.type === 'checkbox') field.checked = true; else field.value = pairs[i + 1];
			field.dispatchEvent(new Event('input', {bubbles: true}));
		}
		form.requestSubmit();
		return true })(document.querySelector('form[action$=%q]'), %s ?? [])`, action, values))
}

// confirms waits for the dialog to show some texts, and says yes.
func (b *browser) confirms(texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.await(text+" in the dialog", fmt.Sprintf(
			"document.querySelector('dialog[open]')?.innerText.replaceAll('\\u00a0', ' ').includes(%q)", text))
	}
	b.click("Confirm")
}

// attach chooses a file in the form.
func (b *browser) attach(name string, content []byte) {
	b.t.Helper()
	path := filepath.Join(b.t.TempDir(), name)
	require.NoError(b.t, os.WriteFile(path, content, 0o600))
	b.await("a file field", "document.querySelector('[type=file]')")
	run(b, chromedp.SetUploadFiles(chromedp.CSS("[type=file]"), []string{path}))
}

func (b *browser) logIn(o *kithtest.Org, email, password string) {
	b.t.Helper()
	b.open("/admin/login?o=" + o.OrgID)
	b.fill("email", email, "password", password)
	b.click("Log in")
	b.sees("Log out")
}

// review saves the page as it looks on a desktop and on a phone, if KITH_SCREENSHOTS names a folder, and
// checks it with axe-core, if KITH_AXE names its axe.min.js.
func (b *browser) review(name string) {
	b.t.Helper()
	if folder := os.Getenv("KITH_SCREENSHOTS"); folder != "" {
		require.NoError(b.t, os.MkdirAll(folder, 0o750))
		for _, width := range []int64{390, 1360} {
			run(b, chromedp.EmulateViewport(width, 850))
			image := run(b, chromedp.FullScreenshot(100))
			require.NoError(
				b.t,
				os.WriteFile(filepath.Join(folder, fmt.Sprintf("%s-%d.png", name, width)), image, 0o600),
			)
		}
	}
	if path := os.Getenv("KITH_AXE"); path != "" {
		axe, err := os.ReadFile(path)
		require.NoError(b.t, err)
		run(b, chromedp.Evaluate[chromedp.Void](string(axe)+`;axe.run().then(r => { window.serious = r.violations
			.filter(v => ['serious', 'critical'].includes(v.impact)).map(v => v.id + ': ' + v.nodes[0].html) }); 0`))
		b.await("axe-core", "window.serious")
		assert.Empty(b.t, run(b, chromedp.Evaluate[[]string]("window.serious")), name)
	}
}
