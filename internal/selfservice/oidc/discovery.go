package oidc

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/oauth2"

	"github.com/kith-crm/kith/internal/base/fault"
)

// A discovery is what a provider says about itself. Where Microsoft and Apple depart from the standard, it shows here.
type discovery struct {
	*oidc.Provider `json:"-"`

	Issuer      string   `json:"issuer"`
	Scopes      []string `json:"scopes_supported"`
	AuthMethods []string `json:"token_endpoint_auth_methods_supported"`
}

var errUnreachable = fault.New(fault.Unavailable, "The login provider cannot be reached")

func (p *Provider) discover(ctx context.Context) (*discovery, error) {
	if d := p.discovered.Load(); d != nil {
		return d, nil
	}
	// This only moves the comparison of the issuers from the library to sameIssuer.
	ctx = oidc.InsecureIssuerURLContext(oidc.ClientContext(ctx, client), p.config.Issuer)
	provider, err := oidc.NewProvider(ctx, p.config.Issuer)
	if err != nil {
		return nil, fmt.Errorf("discover %s: %w (%w)", p.config.Name, err, errUnreachable)
	}
	d := &discovery{Provider: provider}
	if err := provider.Claims(d); err != nil {
		return nil, fmt.Errorf("read the document of %s: %w (%w)", p.config.Name, err, errUnreachable)
	}
	if !sameIssuer(p.config.Issuer, d.Issuer) {
		return nil, fmt.Errorf("%s names the issuer %q (%w)", p.config.Name, d.Issuer, errUnreachable)
	}
	p.discovered.Store(d)
	return d, nil
}

const anyTenant = "{tenantid}"

// groupOfTenants matches Microsoft's issuers that stand for a group of tenants.
var groupOfTenants = regexp.MustCompile(`^(.+/)(?:common|organizations|consumers)(/v2\.0)$`)

// sameIssuer reports whether a provider may call itself declared. For a group of tenants Microsoft declares a
// placeholder or one tenant's ID in the group's place.
func sameIssuer(configured, declared string) bool {
	parts := groupOfTenants.FindStringSubmatch(configured)
	if parts == nil {
		return declared == configured
	}
	tenant, sameStart := strings.CutPrefix(declared, parts[1])
	tenant, sameEnd := strings.CutSuffix(tenant, parts[2])
	return sameStart && sameEnd && !strings.Contains(tenant, "/")
}

// issuerOf returns the issuer that a tenant's tokens must have.
func (d *discovery) issuerOf(tenant string) string {
	return strings.Replace(d.Issuer, anyTenant, tenant, 1)
}

// postsBack reports whether the provider is like Apple, which has the scope name in place of profile, and answers a
// request for any personal data only by a form.
func (d *discovery) postsBack() bool {
	return slices.Contains(d.Scopes, "name") && !slices.Contains(d.Scopes, "profile")
}

func (d *discovery) scopes() []string {
	if d.postsBack() {
		return []string{oidc.ScopeOpenID, "email", "name"}
	}
	return []string{oidc.ScopeOpenID, "email", "profile"}
}

func (d *discovery) endpoint() oauth2.Endpoint {
	endpoint := d.Endpoint()
	if slices.Contains(d.AuthMethods, "client_secret_post") && !slices.Contains(d.AuthMethods, "client_secret_basic") {
		endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return endpoint
}

// secret returns the client's secret: the configured one, or a token signed as Apple wants it.
func (c Config) secret(now time.Time) (string, error) {
	if c.PrivateKey == "" {
		return c.ClientSecret, nil
	}
	key, err := jwt.ParseECPrivateKeyFromPEM([]byte(c.PrivateKey))
	if err != nil {
		return "", fmt.Errorf("the PRIVATE_KEY of %s is not the content of a .p8 file: %w", c.Name, err)
	}
	token := jwt.NewWithClaims(jwt.SigningMethodES256, jwt.MapClaims{
		"iss": c.TeamID, "sub": c.ClientID, "aud": c.Issuer, "iat": now.Unix(), "exp": now.Add(time.Hour).Unix(),
	})
	token.Header["kid"] = c.KeyID
	return token.SignedString(key)
}
