package app_test

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/https"
	"github.com/kith-crm/kith/internal/app/stack"
	"github.com/kith-crm/kith/test/kithtest"
)

// writeCertificate stores the certificate of Go's test servers, which is for example.com and 127.0.0.1.
func writeCertificate(t *testing.T) (certFile, keyFile string, roots *x509.CertPool) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	certFile, keyFile = filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	for path, block := range map[string]*pem.Block{
		certFile: {Type: "CERTIFICATE", Bytes: server.Certificate().Raw}, keyFile: {Type: "PRIVATE KEY", Bytes: key},
	} {
		require.NoError(t, os.WriteFile(path, pem.EncodeToMemory(block), 0o600))
	}
	roots = x509.NewCertPool()
	roots.AddCert(server.Certificate())
	return certFile, keyFile, roots
}

// An answer is a response that has been read.
type answer struct {
	*http.Response
	text string
}

// fetch asks a loopback address for a URL, trusting only roots, and follows no redirect.
func fetch(t *testing.T, roots *x509.CertPool, address, method, target string) (answer, error) {
	transport := &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}, ForceAttemptHTTP2: true,
		DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, network, address)
		},
	}
	defer transport.CloseIdleConnections()
	request, err := http.NewRequestWithContext(t.Context(), method, target, nil)
	require.NoError(t, err)
	response, err := transport.RoundTrip(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return answer{response, string(body)}, err
}

// startPebble runs an ACME server that validates against two loopback ports. It returns the settings that lead to it,
// and the root of what it issues.
func startPebble(t *testing.T, httpPort, tlsPort int) (settings string, issued *x509.CertPool) {
	certFile, keyFile, roots := writeCertificate(t)
	address, management := stack.Address(stack.FreePort()), stack.Address(stack.FreePort())
	content, err := json.Marshal(JSON{"pebble": JSON{
		"listenAddress": address, "managementListenAddress": management, "certificate": certFile, "privateKey": keyFile,
		"httpPort": httpPort, "tlsPort": tlsPort, "retryAfter": JSON{"authz": 1, "order": 1},
	}})
	require.NoError(t, err)
	configFile := filepath.Join(t.TempDir(), "pebble.json")
	require.NoError(t, os.WriteFile(configFile, content, 0o600))
	pebble := exec.CommandContext(t.Context(), filepath.Join(kithtest.Root(), "bin", "pebble"), "-config", configFile)
	pebble.Env = []string{"PEBBLE_VA_NOSLEEP=1", "PEBBLE_WFE_NONCEREJECT=0"}
	require.NoError(t, pebble.Start(), "make test builds Pebble")
	t.Cleanup(func() { _ = pebble.Wait() })
	issued = x509.NewCertPool()
	kithtest.Eventually(t, "Pebble", func() bool {
		root, err := fetch(t, roots, management, http.MethodGet, "https://"+management+"/roots/0")
		return err == nil && issued.AppendCertsFromPEM([]byte(root.text))
	})
	return fmt.Sprintf("KITH_ACME_URL=https://%s/dir\nKITH_ACME_CA=%s\n", address, certFile), issued
}

func TestGoingLiveUnderADomain(t *testing.T) {
	t.Parallel()
	data, httpPort, tlsPort := t.TempDir(), stack.FreePort(), stack.FreePort()
	plain, secure, site := stack.Address(httpPort), stack.Address(tlsPort), fmt.Sprintf("https://localhost:%d", tlsPort)
	settings, issued := startPebble(t, httpPort, tlsPort)
	settings += fmt.Sprintf("# Ports\nKITH_HTTP_LISTEN=%s\nKITH_HTTPS_LISTEN=%s\nKITH_SMPT_URL=x\n", plain, secure)
	require.NoError(t, os.WriteFile(filepath.Join(data, "kith.env"), []byte(settings), 0o600))
	process := kithtest.Run(t, []string{kithtest.Patient}, "up", "--data", data, "--port", "0", "--domain", "localhost")
	process.AwaitOutput(t, "Kith is running", 1)
	process.AwaitOutput(t, "HTTPS has a new certificate", 1)

	var page answer
	kithtest.Eventually(t, "the certificate to be served", func() bool {
		page, _ = fetch(t, issued, secure, http.MethodGet, site+"/admin/login")
		return page.Response != nil
	})
	assert.Equal(t, []any{200, "HTTP/2.0", "max-age=31536000", true},
		[]any{page.StatusCode, page.Proto, page.Header.Get("Strict-Transport-Security"), page.Cookies()[0].Secure})
	moved, err := fetch(t, nil, plain, http.MethodGet, "http://elsewhere.example/portal?o=1")
	require.NoError(t, err)
	assert.Equal(t, site+"/portal?o=1", moved.Header.Get("Location"))
	posted, err := fetch(t, nil, plain, http.MethodPost, "http://localhost/api/v1/auth/login")
	require.NoError(t, err)
	assert.Equal(t, 400, posted.StatusCode)

	access, err := stack.ReadAccess(data)
	require.NoError(t, err)
	list := filepath.Join(t.TempDir(), "list.csv")
	require.NoError(t, os.WriteFile(list, []byte("Email\njane@example.com\n"), 0o600))
	tried := kithtest.Run(t, nil, "import", list, "--dry-run", "--data", data)
	require.Zero(t, tried.Wait(), tried.Output)
	assert.Contains(t, tried.Output.String(), "not set up yet")

	assert.Zero(t, process.Stop())
	output := process.Output.String()
	for _, phrase := range []string{site + "/admin", "KITH_SMPT_URL, which is none of", "asks for your studio's name"} {
		assert.Contains(t, output, phrase)
	}
	assert.NotContains(t, output, access.AdminPassword, "a service's output is no place for it")
	assert.NotContains(t, output, `{"time"`)
	log, err := os.ReadFile(filepath.Join(data, "logs", "kith.log"))
	require.NoError(t, err)
	assert.Contains(t, string(log), `"route":"/admin/login"`)
}

func TestYourOwnCertificateIsCheckedAndServed(t *testing.T) {
	t.Parallel()
	certFile, keyFile, roots := writeCertificate(t)
	start := func(args ...string) *kithtest.Process {
		return kithtest.Run(t, []string{"KITH_HTTP_LISTEN=127.0.0.1:0", "KITH_HTTPS_LISTEN=127.0.0.1:0"},
			append([]string{"up", "--data", t.TempDir(), "--port", "0"}, args...)...)
	}
	refused(t, start("--domain", "studio.test", "--tls-cert", certFile, "--tls-key", keyFile), "does not fit --domain")
	refused(t, start("--domain", "example.com", "--tls-cert", certFile), "both --tls-cert and --tls-key")
	refused(t, start("--tls-cert", certFile, "--tls-key", keyFile), "needs --domain")
	refused(t, start("--domain", "example.com/admin", "--tls-cert", certFile, "--tls-key", keyFile), "takes one name")

	site, err := https.New(https.Config{
		Domain: "Example.com", HTTPSListen: ":443", CertFile: certFile, KeyFile: keyFile,
	},
		t.TempDir(), slog.New(slog.DiscardHandler))
	require.NoError(t, err)
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Listener = site.Encrypt(server.Listener)
	server.Start()
	defer server.Close()
	page, err := fetch(t, roots, server.Listener.Addr().String(), http.MethodGet, site.URL())
	require.NoError(t, err)
	assert.Equal(t, "https://example.com", page.Request.URL.String())

	version := kithtest.Run(t, nil, "--version")
	assert.Zero(t, version.Wait())
	assert.Contains(t, version.Output.String(), runtime.Version())
}
