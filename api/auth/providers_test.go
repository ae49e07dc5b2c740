package auth_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

// imitation serves a provider's document, keys and token endpoint, as far as Kith uses them.
type imitation struct {
	*httptest.Server
	t    *testing.T
	keys *mockoidc.Keypair
	// exchange answers a request for a token with the ID token's claims.
	exchange atomic.Pointer[func(*http.Request) jwt.MapClaims]
}

func imitate(t *testing.T) *imitation {
	keys, err := mockoidc.DefaultKeypair()
	require.NoError(t, err)
	p, mux := &imitation{t: t, keys: keys}, http.NewServeMux()
	p.Server = httptest.NewServer(mux)
	t.Cleanup(p.Close)
	answer := func(pattern string, body func(*http.Request) any) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			assert.NoError(t, json.NewEncoder(w).Encode(body(r)))
		})
	}
	for base, document := range map[string]JSON{
		"/common/v2.0": {
			"issuer": p.URL + "/{tenantid}/v2.0", "scopes_supported": []string{"openid", "profile", "email"},
		},
		"/apple": {
			"issuer": p.URL + "/apple", "scopes_supported": []string{"openid", "email", "name"},
			"token_endpoint_auth_methods_supported": []string{"client_secret_post"},
		},
	} {
		maps.Copy(document, JSON{
			"authorization_endpoint": p.URL + "/authorize",
			"token_endpoint":         p.URL + "/token",
			"jwks_uri":               p.URL + "/keys",
		})
		answer(base+"/.well-known/openid-configuration", func(*http.Request) any { return document })
	}
	set, err := keys.JWKS()
	require.NoError(t, err)
	answer("/keys", func(*http.Request) any { return json.RawMessage(set) })
	answer("/token", func(r *http.Request) any {
		return JSON{"access_token": "a", "token_type": "Bearer", "id_token": p.sign((*p.exchange.Load())(r))}
	})
	return p
}

func (p *imitation) sign(claims jwt.MapClaims) string {
	claims["aud"], claims["exp"] = "kith", time.Now().Add(time.Hour).Unix()
	token, err := p.keys.SignJWT(claims)
	assert.NoError(p.t, err)
	return token
}

func TestProvidersThatDepartFromTheStandard(t *testing.T) {
	t.Parallel()
	p := imitate(t)
	key, err := ecdsa.GenerateKey(elliptic.P256(), nil)
	require.NoError(t, err)
	der, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)
	k := kithtest.Start(t,
		"KITH_OIDC_0_NAME=microsoft", "KITH_OIDC_0_ISSUER="+p.URL+"/common/v2.0", "KITH_OIDC_0_CLIENT_ID=kith",
		"KITH_OIDC_1_NAME=apple", "KITH_OIDC_1_ISSUER="+p.URL+"/apple", "KITH_OIDC_1_CLIENT_ID=kith",
		"KITH_OIDC_1_TEAM_ID=TEAM", "KITH_OIDC_1_KEY_ID=KEY",
		"KITH_OIDC_1_PRIVATE_KEY="+string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})))
	t.Run("Microsoft", func(t *testing.T) { checkMicrosoft(k.NewOrg(t), p) })
	t.Run("Apple", func(t *testing.T) { checkApple(k.NewOrg(t), p, &key.PublicKey) })
}

func checkMicrosoft(org *kithtest.Org, p *imitation) {
	email := kithtest.Email()
	id := org.Create("customers", JSON{"email": email})
	logIn := func(more jwt.MapClaims) *kithtest.Response {
		claims := jwt.MapClaims{"iss": p.URL + "/one/v2.0", "tid": "one", "sub": "1", "email": email}
		maps.Copy(claims, more)
		return org.Anonymous().Post("/api/v1/auth/oidc/microsoft", JSON{
			"id_token": p.sign(claims), "accept_terms": true,
		})
	}
	prove := func(address string) {
		var pending *kithtest.Response
		code := org.CodeAfter(address, func() { pending = logIn(nil).Is(202) })
		assert.NotContains(org.T, pending.Body, "token")
		org.Anonymous().Post(register+"/verify", JSON{
			"verification_id": pending.Text("verification_id"), "code": code,
		}).
			Is(201).Has(JSON{"customer_id": id})
		logIn(nil).Is(200).Has(JSON{"customer_id": id})
	}
	logIn(jwt.MapClaims{"tid": "two"}).Is(401)
	prove(email)

	corrected := kithtest.Email()
	org.Update("customers", id, JSON{"email": corrected}).Is(200)
	prove(corrected)

	// Another tenant may give its user the same subject and address, and say what it likes about them.
	logIn(jwt.MapClaims{"iss": p.URL + "/two/v2.0", "tid": "two", "email": corrected, "email_verified": true}).Is(202)
}

func checkApple(org *kithtest.Org, p *imitation, key *ecdsa.PublicKey) {
	const apple = "/api/v1/auth/oidc/apple"
	t, browser := org.T, org.Anonymous()
	begun := browser.Get(apple + "?accept_terms=true").Is(302)
	location, err := url.Parse(begun.Header.Get("Location"))
	require.NoError(t, err)
	asked := location.Query()
	assert.Equal(t, "openid email name", asked.Get("scope"))
	assert.Equal(t, "form_post", asked.Get("response_mode"))
	p.exchange.Store(new(func(r *http.Request) jwt.MapClaims {
		_, err := jwt.Parse(r.PostFormValue("client_secret"), func(*jwt.Token) (any, error) { return key, nil },
			jwt.WithIssuer("TEAM"), jwt.WithSubject("kith"), jwt.WithAudience(p.URL+"/apple"))
		assert.NoError(t, err)
		return jwt.MapClaims{
			"iss": p.URL + "/apple", "sub": "1", "nonce": asked.Get("nonce"),
			"email": kithtest.Email(), "email_verified": "true",
		}
	}))

	posted := url.Values{
		"state": {asked.Get("state")}, "code": {"c"}, "user": {`{"name": {"firstName": "Ana", "lastName": "Rossi"}}`},
	}
	callback := browser.With("Content-Type", "application/x-www-form-urlencoded").
		Post(apple+"/callback", posted.Encode()).Is(303).Header.Get("Location")
	cookie, _, _ := strings.Cut(begun.Header.Get("Set-Cookie"), ";")
	browser.Get(callback).Is(401)
	org.CustomerFrom(browser.With("Cookie", cookie).Get(callback).Is(200)).Get(profilePath).
		Has(JSON{"first_name": "Ana", "last_name": "Rossi", "email_verified": true})
}
