// Package oidc asks OpenID Connect providers who someone is.
package oidc

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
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
	// Apple's secret is a token that lasts six months at most. With these three Kith signs its own.
	TeamID     string `env:"TEAM_ID"`
	KeyID      string `env:"KEY_ID"`
	PrivateKey string `env:"PRIVATE_KEY"`
}

// Person is who a provider vouches for.
type Person struct {
	Issuer, Subject string
	Email           string
	// A provider such as Microsoft says neither.
	EmailVerified, EmailRefuted bool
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
	discovered atomic.Pointer[discovery]
}

// Attempt ties a provider's answer to the browser that was sent there, which keeps it meanwhile.
type Attempt struct {
	State       string `json:"state"`
	Nonce       string `json:"nonce"`
	Verifier    string `json:"verifier"`
	RedirectURL string `json:"redirect_url"`
}

func (p *Provider) oauth(d *discovery, attempt Attempt) *oauth2.Config {
	return &oauth2.Config{
		ClientID: p.config.ClientID, Endpoint: d.endpoint(), RedirectURL: attempt.RedirectURL, Scopes: d.scopes(),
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
	options := []oauth2.AuthCodeOption{oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)}
	if provider.postsBack() {
		options = append(options, oauth2.SetAuthURLParam("response_mode", "form_post"))
	}
	return p.oauth(provider, a).AuthCodeURL(a.State, options...), a, nil
}

// Answer is what a browser comes back with.
type Answer struct {
	State, Code string
	// User is the JSON in which Apple gives the person's name, the first time only. It is not signed.
	User string
}

// AnswerIn reads an answer from a query or a form.
func AnswerIn(values url.Values) Answer {
	return Answer{State: values.Get("state"), Code: values.Get("code"), User: values.Get("user")}
}

// Query returns the answer as the query of a URL.
func (a Answer) Query() string {
	values := url.Values{"state": {a.State}, "code": {a.Code}}
	if a.User != "" {
		values.Set("user", a.User)
	}
	return values.Encode()
}

// Finish trades the code that the browser came back with.
func (p *Provider) Finish(ctx context.Context, attempt Attempt, answer Answer) (Person, error) {
	if answer.State == "" || answer.State != attempt.State {
		return Person{}, ErrRejected
	}
	provider, err := p.discover(ctx)
	if err != nil {
		return Person{}, err
	}
	config := p.oauth(provider, attempt)
	//nolint:forbidigo // the provider compares it with its own clock
	if config.ClientSecret, err = p.config.secret(time.Now()); err != nil {
		return Person{}, err
	}
	token, err := config.Exchange(oidc.ClientContext(ctx, client), answer.Code, oauth2.VerifierOption(attempt.Verifier))
	if err != nil {
		return Person{}, ErrRejected
	}
	idToken, _ := token.Extra("id_token").(string)
	person, err := p.Verify(ctx, idToken, attempt.Nonce)
	if err != nil {
		return Person{}, err
	}
	var user struct {
		Name struct{ FirstName, LastName string }
	}
	_ = json.Unmarshal([]byte(answer.User), &user) // there is usually none
	person.GivenName = cmp.Or(person.GivenName, user.Name.FirstName)
	person.FamilyName = cmp.Or(person.FamilyName, user.Name.LastName)
	return person, nil
}

// Verify checks an ID token's signature, issuer, audience, expiry and nonce.
func (p *Provider) Verify(ctx context.Context, idToken, nonce string) (Person, error) {
	provider, err := p.discover(ctx)
	if err != nil {
		return Person{}, err
	}
	// The library cannot know an issuer that depends on the token's tenant. That is checked below.
	manyTenants := provider.Issuer != p.config.Issuer
	verifier := provider.Verifier(&oidc.Config{ClientID: p.config.ClientID, SkipIssuerCheck: manyTenants})
	token, err := verifier.Verify(ctx, idToken)
	if err != nil || token.Nonce != nonce || token.Subject == "" {
		return Person{}, ErrRejected
	}
	var claims struct {
		Email         string `json:"email"`
		EmailVerified any    `json:"email_verified"` // some providers send a string
		Username      string `json:"preferred_username"`
		Tenant        string `json:"tid"`
		Name          string `json:"name"`
		GivenName     string `json:"given_name"`
		FamilyName    string `json:"family_name"`
	}
	if token.Claims(&claims) != nil || manyTenants && token.Issuer != provider.issuerOf(claims.Tenant) {
		return Person{}, ErrRejected
	}
	verified := fmt.Sprint(claims.EmailVerified)
	return Person{
		Issuer:  token.Issuer,
		Subject: token.Subject,
		Email:   cmp.Or(claims.Email, claims.Username),
		// Anyone can run a tenant, and give its users any address.
		EmailVerified: verified == "true" && claims.Email != "" && !manyTenants,
		EmailRefuted:  verified == "false",
		Name:          claims.Name,
		GivenName:     claims.GivenName,
		FamilyName:    claims.FamilyName,
	}, nil
}
