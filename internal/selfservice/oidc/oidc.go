// Package oidc asks OpenID Connect providers who someone is.
package oidc

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/kith-crm/kith/internal/base/fault"
)

// Config describes Kith's registration with one provider.
type Config struct {
	Name         string `env:"NAME,notEmpty"` // as it appears in URLs, such as google
	Issuer       string `env:"ISSUER,notEmpty"`
	ClientID     string `env:"CLIENT_ID,notEmpty"`
	ClientSecret string `env:"CLIENT_SECRET"`
}

// Person is who a provider vouches for.
type Person struct {
	Issuer, Subject             string
	Email                       string
	EmailVerified               bool
	Name, GivenName, FamilyName string
}

// ErrRejected means that a provider's answer does not prove who someone is.
var ErrRejected = fault.New(fault.Unauthenticated, "The social login could not be verified")

var client = &http.Client{Timeout: 10 * time.Second}

// Providers are the configured providers, by name.
type Providers map[string]*Provider

// New returns the providers without contacting them.
func New(configs []Config) Providers {
	providers := Providers{}
	for _, config := range configs {
		providers[config.Name] = &Provider{config: config}
	}
	return providers
}

// Named returns one provider.
func (p Providers) Named(name string) (*Provider, error) {
	if p[name] == nil {
		return nil, fault.New(fault.NotFound, "No social login provider of this name is configured")
	}
	return p[name], nil
}

// Provider is one OpenID Connect provider.
type Provider struct {
	config     Config
	discovered atomic.Pointer[oidc.Provider]
}

func (p *Provider) discover(ctx context.Context) (*oidc.Provider, error) {
	if provider := p.discovered.Load(); provider != nil {
		return provider, nil
	}
	provider, err := oidc.NewProvider(oidc.ClientContext(ctx, client), p.config.Issuer)
	if err != nil {
		unreachable := fault.New(fault.Unavailable, "The login provider cannot be reached")
		return nil, fmt.Errorf("discover %s: %w (%w)", p.config.Name, err, unreachable)
	}
	p.discovered.Store(provider)
	return provider, nil
}

// Attempt ties a provider's answer to the browser that was sent there, which keeps it meanwhile.
type Attempt struct {
	State       string `json:"state"`
	Nonce       string `json:"nonce"`
	Verifier    string `json:"verifier"`
	RedirectURL string `json:"redirect_url"`
}

func (p *Provider) oauth(provider *oidc.Provider, attempt Attempt) *oauth2.Config {
	return &oauth2.Config{
		ClientID: p.config.ClientID, ClientSecret: p.config.ClientSecret, Endpoint: provider.Endpoint(),
		RedirectURL: attempt.RedirectURL, Scopes: []string{oidc.ScopeOpenID, "email", "profile"},
	}
}

// Path is where the API has its social logins. A provider's name follows it.
const Path = "/api/v1/auth/oidc/"

// PortalState begins the state of a login that the portal has started. A provider knows one address to come back to,
// the API's, and that passes such a login on.
const PortalState = "portal."

// Begin starts the authorisation-code flow with PKCE, and returns where to send the browser.
func (p *Provider) Begin(ctx context.Context, baseURL string) (string, Attempt, error) {
	return p.begin(ctx, baseURL, rand.Text())
}

// BeginForPortal is Begin for a login that ends in the portal.
func (p *Provider) BeginForPortal(ctx context.Context, baseURL string) (string, Attempt, error) {
	return p.begin(ctx, baseURL, PortalState+rand.Text())
}

func (p *Provider) begin(ctx context.Context, baseURL, state string) (string, Attempt, error) {
	provider, err := p.discover(ctx)
	if err != nil {
		return "", Attempt{}, err
	}
	a := Attempt{
		State: state, Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier(),
		RedirectURL: baseURL + Path + p.config.Name + "/callback",
	}
	address := p.oauth(provider, a).AuthCodeURL(a.State, oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier))
	return address, a, nil
}

// Finish trades the code that the browser came back with.
func (p *Provider) Finish(ctx context.Context, attempt Attempt, state, code string) (Person, error) {
	if state == "" || state != attempt.State {
		return Person{}, ErrRejected
	}
	provider, err := p.discover(ctx)
	if err != nil {
		return Person{}, err
	}
	verifier := oauth2.VerifierOption(attempt.Verifier)
	token, err := p.oauth(provider, attempt).Exchange(oidc.ClientContext(ctx, client), code, verifier)
	if err != nil {
		return Person{}, ErrRejected
	}
	idToken, _ := token.Extra("id_token").(string)
	return p.Verify(ctx, idToken, attempt.Nonce)
}

// Verify checks an ID token's signature, issuer, audience, expiry and nonce.
func (p *Provider) Verify(ctx context.Context, idToken, nonce string) (Person, error) {
	provider, err := p.discover(ctx)
	if err != nil {
		return Person{}, err
	}
	token, err := provider.Verifier(&oidc.Config{ClientID: p.config.ClientID}).Verify(ctx, idToken)
	if err != nil || token.Nonce != nonce || token.Subject == "" {
		return Person{}, ErrRejected
	}
	var claims struct {
		Email         string `json:"email"`
		EmailVerified any    `json:"email_verified"` // some providers send a string
		Name          string `json:"name"`
		GivenName     string `json:"given_name"`
		FamilyName    string `json:"family_name"`
	}
	if token.Claims(&claims) != nil {
		return Person{}, ErrRejected
	}
	return Person{
		Issuer:        token.Issuer,
		Subject:       token.Subject,
		Email:         claims.Email,
		EmailVerified: fmt.Sprint(claims.EmailVerified) == "true",
		Name:          claims.Name,
		GivenName:     claims.GivenName,
		FamilyName:    claims.FamilyName,
	}, nil
}
