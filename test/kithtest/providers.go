package kithtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tidwall/gjson"
)

// Providers stands in, on loopback, for every message provider that is called over HTTP.
type Providers struct {
	// Settings point an installation's endpoints here.
	Settings []string

	mu      sync.Mutex
	calls   map[string][]Call
	answers map[string]Answer
}

// Call is a request to send something.
type Call struct {
	// From is the address of the connection that it came over.
	From   string
	Path   string
	Header http.Header
	Body   string
}

// Get returns the value at a gjson path of the body, or that of a form's field.
func (c Call) Get(name string) string {
	if form, err := url.ParseQuery(c.Body); err == nil && !gjson.Valid(c.Body) {
		return form.Get(name)
	}
	return gjson.Get(c.Body, name).String()
}

func (c Call) recipient() string {
	if strings.Contains(c.Path, "/3/device/") {
		return path.Base(c.Path)
	}
	for _, name := range []string{
		"personalizations.0.to.0.email", "to.0.email", "recipient", "To", "message.token", "to",
	} {
		if to := c.Get(name); to != "" {
			return to
		}
	}
	return c.Path
}

// Answer is what the mock says. The zero value accepts the message.
type Answer struct {
	Status int
	Header http.Header
	Body   string
	// Hang takes the message, and says nothing until the caller gives up.
	Hang bool
	// Delay makes the provider slow.
	Delay time.Duration
}

// GoogleLogin is the "recipient" of the calls that trade a service account's key for GoogleToken.
const (
	GoogleLogin = "/google/token"
	GoogleToken = "token-from-google"
)

// NewProviders starts the mock.
func NewProviders(t testing.TB) *Providers {
	t.Helper()
	p := &Providers{calls: map[string][]Call{}, answers: map[string]Answer{}}
	p.Answer(GoogleLogin, Answer{
		Status: http.StatusOK, Body: `{"access_token": "` + GoogleToken + `", "expires_in": 3600}`,
	})
	server := httptest.NewServer(p)
	t.Cleanup(server.Close)
	for _, name := range []string{
		"SENDGRID", "SENDGRID_EU", "BREVO", "TWILIO", "WHATSAPP", "FCM", "APNS", "APNS_SANDBOX",
	} {
		p.Settings = append(p.Settings, "KITH_"+name+"_URL="+server.URL+"/"+strings.ToLower(name))
	}
	p.Settings = append(p.Settings, "KITH_FCM_TOKEN_URL="+server.URL+GoogleLogin)
	return p
}

func (p *Providers) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	call := Call{From: r.RemoteAddr, Path: r.URL.Path, Header: r.Header, Body: string(body)}
	to := call.recipient()
	p.mu.Lock()
	p.calls[to] = append(p.calls[to], call)
	answer := p.answers[to]
	p.mu.Unlock()
	time.Sleep(answer.Delay)
	switch {
	case answer.Hang:
		<-r.Context().Done()
		return
	case answer.Status == 0:
		answer = Answer{Status: http.StatusAccepted, Body: "{}"}
	}
	for name, values := range answer.Header {
		w.Header()[name] = values
	}
	w.WriteHeader(answer.Status)
	_, _ = io.WriteString(w, answer.Body)
}

// Answer sets what the mock says to messages for an address or a push token.
func (p *Providers) Answer(to string, answer Answer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answers[to] = answer
}

// Calls returns the attempts to send to an address or a push token, oldest first.
func (p *Providers) Calls(to string) []Call {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.calls[to]
}

// Await returns the nth attempt to send to an address or a push token, counting from 1.
func (p *Providers) Await(t testing.TB, to string, nth int) Call {
	t.Helper()
	Eventually(t, "a call to the provider", func() bool { return len(p.Calls(to)) >= nth })
	return p.Calls(to)[nth-1]
}

// ProviderSecret is every key, token and secret of ProviderAccount that is a plain text.
const ProviderSecret = "a-secret-for-the-provider"

// The key pairs of ProviderAccount: the curve for SendGrid's webhook and for Apple, RSA for Google.
var (
	CurveKey = sync.OnceValue(func() *ecdsa.PrivateKey { return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) })
	RSAKey   = sync.OnceValue(func() *rsa.PrivateKey { return must(rsa.GenerateKey(rand.Reader, 2048)) })
)

// ProviderAccount returns valid settings for a kind of provider.
func ProviderAccount(kind string) map[string]string {
	private := func(key any) string {
		return string(pem.EncodeToMemory(&pem.Block{
			Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key)),
		}))
	}
	switch kind {
	case "sendgrid":
		public := base64.StdEncoding.EncodeToString(must(x509.MarshalPKIXPublicKey(CurveKey().Public())))
		return map[string]string{"api_key": ProviderSecret, "from": "studio@example.org", "webhook_key": public}
	case "brevo":
		return map[string]string{
			"api_key": ProviderSecret, "from": "studio@example.org", "webhook_token": ProviderSecret,
		}
	case "brevo_sms":
		return map[string]string{"api_key": ProviderSecret, "from": "Studio"}
	case "twilio":
		return map[string]string{"account_sid": "AC123", "auth_token": ProviderSecret, "from": "+41445550000"}
	case "whatsapp":
		return map[string]string{
			"phone_number_id": "1055",
			"access_token":    ProviderSecret,
			"app_secret":      ProviderSecret,
			"verify_token":    ProviderSecret,
		}
	case "fcm":
		file := JSON{"project_id": "studio", "client_email": "push@example.org", "private_key": private(RSAKey())}
		return map[string]string{"service_account": string(must(json.Marshal(file)))}
	case "apns":
		return map[string]string{
			"team_id": "TEAM", "key_id": "KEY", "bundle_id": "org.example.studio", "key": private(CurveKey()),
		}
	}
	panic("no provider is called " + kind)
}

// SharedProvider returns the settings that make ProviderAccount the installation's own.
func SharedProvider(kind string) (settings []string) {
	for name, value := range ProviderAccount(kind) {
		settings = append(settings, strings.ToUpper("KITH_"+kind+"_"+name)+"="+value)
	}
	return settings
}

// UseProvider gives the organisation ProviderAccount, and returns its callback URL. The installation
// must run with Providers.Settings.
func (o *Org) UseProvider(kind string) string {
	o.T.Helper()
	if !strings.HasPrefix(o.Kith.App.Config.Providers.At.SendGrid.URL, "http://127.0.0.1:") {
		o.T.Fatal("this installation would call the real provider")
	}
	return o.TryCreate("message-providers", JSON{"kind": kind, "settings": ProviderAccount(kind)}).
		Is(http.StatusCreated).Text("data.attributes.callback_url")
}

// AwaitCommunication waits until a message has a status, and returns it.
func (o *Org) AwaitCommunication(id, status string) (communication *Response) {
	o.T.Helper()
	Eventually(o.T, "a message to be "+status, func() bool {
		communication = o.Get("/api/v1/communications/" + id).Is(http.StatusOK)
		now := communication.Text("data.attributes.status")
		if now != status &&
			(now == "dropped" || now == "failed" || now == "sent" && (status == "dropped" || status == "failed")) {
			o.T.Fatalf("want the status %s, got %s", status, communication)
		}
		return now == status
	})
	return communication
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
