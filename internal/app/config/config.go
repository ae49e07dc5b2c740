// Package config reads the KITH_* variables. docs/configuration.md describes each of them.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"net/url"
	"reflect"
	"runtime"
	"strings"
	"time"

	"github.com/caarlos0/env/v11"

	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/messaging/provider"
	"github.com/kith-crm/kith/internal/people/geocode"
	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/egress"
	"github.com/kith-crm/kith/internal/platform/ratelimit"
	"github.com/kith-crm/kith/internal/sales/stripe"
	"github.com/kith-crm/kith/internal/selfservice/oidc"
)

// Database is all that migrating and creating an organisation need.
type Database struct {
	DatabaseURL string `env:"DATABASE_URL,notEmpty"`
}

// Keys are the master keys.
type Keys struct {
	MasterKey keyring.Key `env:"MASTER_KEY,notEmpty"`
	// OtherMasterKeys only unwrap. They are set during a rotation.
	OtherMasterKeys []keyring.Key `env:"OTHER_MASTER_KEYS"`
}

// Master returns the keys, ready for use.
func (k Keys) Master() keyring.Master { return keyring.NewMaster(k.MasterKey, k.OtherMasterKeys...) }

// All returns the master key, and then the others.
func (k Keys) All() []keyring.Key { return append([]keyring.Key{k.MasterKey}, k.OtherMasterKeys...) }

// Config is what the API and workers need.
type Config struct {
	Database
	DatabaseConnections int `env:"DATABASE_CONNECTIONS" envDefault:"24"`
	// RequestConnections is how many of them requests may hold.
	// Once the cores are busy, more only slow each other down.
	RequestConnections int `env:"REQUEST_CONNECTIONS"`
	// StatementTimeout is for the statements of requests.
	StatementTimeout time.Duration `env:"STATEMENT_TIMEOUT" envDefault:"30s"`
	// Disks are folders on the disks whose space /readyz looks at.
	Disks []string `env:"DISKS" envSeparator:":"`
	Keys
	BaseURL        string     `env:"BASE_URL,notEmpty"`
	Listen         string     `env:"LISTEN" envDefault:":8000"`
	MetricsListen  string     `env:"METRICS_LISTEN"`
	TrustedProxies []Network  `env:"TRUSTED_PROXIES"`
	LogLevel       slog.Level `env:"LOG_LEVEL" envDefault:"info"`

	Temporal  Temporal      `envPrefix:"TEMPORAL_"`
	S3        blob.Config   `envPrefix:"S3_"`
	OIDC      []oidc.Config `envPrefix:"OIDC"`
	Backup    backup.Config `envPrefix:"BACKUP_"`
	Providers provider.Config
	Egress    egress.Guard

	// MailCatcherURL stands in for KITH_SMTP_URL while no provider of email is set.
	MailCatcherURL string `env:"MAIL_CATCHER_URL"`

	PictureBaseURL string `env:"PICTURE_BASE_URL"`
	GeoIPDatabase  string `env:"GEOIP_DATABASE"`
	Geocoding      geocode.Config
	Stripe         stripe.Config `envPrefix:"STRIPE_"`

	ErasureGrace time.Duration `env:"ERASURE_GRACE" envDefault:"720h"`
	OTPTTL       time.Duration `env:"OTP_TTL" envDefault:"5m"`
	RequestWait  time.Duration `env:"REQUEST_WAIT" envDefault:"10s"`
	Rates        Rates         `envPrefix:"RATE_"`

	Slots             Slots         `envPrefix:"SLOTS_"`
	ReconcileInterval time.Duration `env:"RECONCILE_INTERVAL" envDefault:"1m"`
}

// Slots are how many activities of each task queue one worker runs at once.
type Slots struct {
	Interactive int `env:"INTERACTIVE" envDefault:"64"`
	Timely      int `env:"TIMELY" envDefault:"8"`
	Outbound    int `env:"OUTBOUND" envDefault:"256"`
	Bulk        int `env:"BULK" envDefault:"6"`
}

// Temporal says where Temporal is.
type Temporal struct {
	Address   string `env:"ADDRESS,notEmpty"`
	Namespace string `env:"NAMESPACE" envDefault:"kith"`
	UIURL     string `env:"UI_URL"`
	// TLS is implied by each of the settings below it.
	TLS        bool   `env:"TLS"`
	APIKey     string `env:"API_KEY"`
	CAFile     string `env:"TLS_CA"`
	CertFile   string `env:"TLS_CERT"`
	KeyFile    string `env:"TLS_KEY"`
	ServerName string `env:"TLS_SERVER_NAME"`
}

// Rates are the rate limits.
type Rates struct {
	LoginFailures        ratelimit.Rate `env:"LOGIN_FAILURES" envDefault:"10/15m"`
	NetworkLoginFailures ratelimit.Rate `env:"NETWORK_LOGIN_FAILURES" envDefault:"100/5m"`
	Anonymous            ratelimit.Rate `env:"ANONYMOUS" envDefault:"600/1m"`
	Codes                ratelimit.Rate `env:"CODES" envDefault:"10/1h"`
	ProfileUpdates       ratelimit.Rate `env:"PROFILE_UPDATES" envDefault:"60/1m"`
	Purchases            ratelimit.Rate `env:"PURCHASES" envDefault:"30/1m"`
	Exports              ratelimit.Rate `env:"EXPORTS" envDefault:"10/1h"`
	TestMessages         ratelimit.Rate `env:"TEST_MESSAGES" envDefault:"60/1h"`
	Pictures             ratelimit.Rate `env:"PICTURES" envDefault:"60/1h"`
	Feedback             ratelimit.Rate `env:"FEEDBACK" envDefault:"10/1h"`
	// Machines is for what providers and CDNs call.
	Machines ratelimit.Rate `env:"MACHINES" envDefault:"60000/1m"`
}

// Network is an IP address or a CIDR range.
type Network struct{ netip.Prefix }

// UnmarshalText implements encoding.TextUnmarshaler.
func (n *Network) UnmarshalText(text []byte) error {
	value := strings.TrimSpace(string(text))
	if address, err := netip.ParseAddr(value); err == nil {
		n.Prefix = netip.PrefixFrom(address, address.BitLen())
		return nil
	}
	if n.Prefix.UnmarshalText([]byte(value)) != nil {
		return errors.New("must list IP addresses or CIDR ranges, separated by commas")
	}
	return nil
}

// hints say what to put in a setting that has no default.
var hints = map[string]string{
	"KITH_DATABASE_URL":     "a PostgreSQL URL such as postgres://user:password@host:5432/kith",
	"KITH_MASTER_KEY":       `the output of "openssl rand -base64 32"; keep it safe, the data is unreadable without it`,
	"KITH_BASE_URL":         "the address at which customers reach Kith, such as https://kith.example.com",
	"KITH_TEMPORAL_ADDRESS": "Temporal's host:port",
	"KITH_S3_ENDPOINT":      "the URL of an S3 service",
	"KITH_S3_ACCESS_KEY":    "the S3 access key",
	"KITH_S3_SECRET_KEY":    "the S3 secret key",
}

// Load reads the settings from a list of NAME=value, in which later entries win.
func Load(environment []string) (Config, error) {
	c, err := Read[Config](environment)
	if err != nil {
		return c, err
	}
	c.BaseURL = strings.TrimRight(c.BaseURL, "/")
	c.PictureBaseURL = cmp.Or(strings.TrimRight(c.PictureBaseURL, "/"), c.BaseURL)
	if p := &c.Providers; p.SMTP.URL+p.SendGrid.APIKey+p.Brevo.APIKey == "" {
		p.SMTP.URL = c.MailCatcherURL
	}
	c.RequestConnections = cmp.Or(c.RequestConnections, 3*max(2, runtime.GOMAXPROCS(0)))
	var problems []error
	check := func(ok bool, problem string) {
		if !ok {
			problems = append(problems, errors.New(problem))
		}
	}
	check(isWebAddress(c.BaseURL), "KITH_BASE_URL must be "+hints["KITH_BASE_URL"])
	check(c.PictureBaseURL == c.BaseURL || isWebAddress(c.PictureBaseURL),
		"KITH_PICTURE_BASE_URL must be an address such as https://cdn.example.com")
	check(c.DatabaseConnections >= 2, "KITH_DATABASE_CONNECTIONS must be 2 or more")
	check(c.RequestConnections >= 1, "KITH_REQUEST_CONNECTIONS must be 1 or more")
	check(c.StatementTimeout >= time.Second && c.StatementTimeout <= time.Hour,
		"KITH_STATEMENT_TIMEOUT must be 1s to 1h")
	check(min(c.Slots.Interactive, c.Slots.Timely, c.Slots.Outbound, c.Slots.Bulk) >= 2,
		"KITH_SLOTS_INTERACTIVE, KITH_SLOTS_TIMELY, KITH_SLOTS_OUTBOUND and KITH_SLOTS_BULK must be 2 or more")
	check(c.ReconcileInterval >= time.Second && c.ReconcileInterval <= 5*time.Minute,
		"KITH_RECONCILE_INTERVAL must be 1s to 5m")
	check(c.ErasureGrace >= 0, "KITH_ERASURE_GRACE must not be negative")
	check(c.OTPTTL > 0, "KITH_OTP_TTL must be longer than 0")
	check(c.RequestWait >= time.Second && c.RequestWait <= time.Minute, "KITH_REQUEST_WAIT must be 1s to 1m")
	check(c.Providers.SMTP.URL == "" || c.Providers.SMTP.From != "",
		"KITH_SMTP_FROM is not set: give the address that mail comes from")
	return c, errors.Join(problems...)
}

// BackupDestination returns where scheduled backups go, or nil. It needs none of the required settings.
func BackupDestination(environment []string) (backup.Store, error) {
	c, err := Read[struct {
		Backup backup.Config `envPrefix:"BACKUP_"`
	}](environment)
	if err != nil {
		return nil, err
	}
	own, _ := Read[struct { // what is missing here may be set above
		S3 blob.Config `envPrefix:"S3_"`
	}](environment)
	return c.Backup.Destination(own.S3)
}

func isWebAddress(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}

// Read fills a settings struct. Its error has a line for every variable at fault.
func Read[T any](environment []string) (T, error) {
	options := env.Options{Prefix: "KITH_", Environment: env.ToMap(environment)}
	settings, err := env.ParseAsWithOptions[T](options)
	all, ok := errors.AsType[env.AggregateError](err)
	if !ok {
		return settings, err
	}
	problems := make([]error, len(all.Errors))
	for i, problem := range all.Errors {
		problems[i] = problem
		if empty, ok := errors.AsType[env.EmptyVarError](problem); ok {
			problems[i] = errors.New(strings.TrimSuffix(empty.Key+" is not set: give "+hints[empty.Key], ": give "))
		} else if invalid, ok := errors.AsType[env.ParseError](problem); ok {
			problems[i] = fmt.Errorf("%s: %w", variable(reflect.TypeFor[T](), "KITH_", invalid), invalid.Err)
		}
	}
	return settings, errors.Join(problems...)
}

// variable finds the variable behind a parse error, which names only the struct field.
func variable(settings reflect.Type, prefix string, invalid env.ParseError) string {
	for field := range settings.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("env"), ",")
		if name != "" && field.Name == invalid.Name && field.Type == invalid.Type {
			return prefix + name
		}
		if name == "" && field.Type.Kind() == reflect.Struct {
			if found := variable(field.Type, prefix+field.Tag.Get("envPrefix"), invalid); found != "" {
				return found
			}
		}
	}
	return ""
}
