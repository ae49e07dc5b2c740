package auth_test

import (
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
)

const social = "/api/v1/auth/oidc/mock"

func TestSocialLogin(t *testing.T) {
	t.Parallel()
	provider, err := mockoidc.Run()
	require.NoError(t, err)
	t.Cleanup(func() { _ = provider.Shutdown() })
	org := kithtest.Start(t, "KITH_OIDC_0_NAME=mock", "KITH_OIDC_0_ISSUER="+provider.Issuer(),
		"KITH_OIDC_0_CLIENT_ID="+provider.ClientID, "KITH_OIDC_0_CLIENT_SECRET="+provider.ClientSecret).NewOrg(t)
	browser := org.Anonymous()

	withToken := func(claims jwt.MapClaims, fields JSON) *kithtest.Response {
		all := jwt.MapClaims{
			"iss": provider.Issuer(), "aud": provider.ClientID, "exp": time.Now().Add(time.Hour).Unix(),
			"sub": kithtest.Unique(), "email": kithtest.Email(), "email_verified": true, "name": "Ana Maria Rossi",
		}
		maps.Copy(all, claims)
		token, err := provider.Keypair.SignJWT(all)
		require.NoError(t, err)
		fields["id_token"] = token
		return browser.Post(social, fields)
	}

	// In a browser, whose answer counts only with the cookie of its own attempt.
	provider.QueueUser(&mockoidc.MockUser{Subject: "1", Email: "ana@example.com", EmailVerified: true})
	begun := browser.Get(social + "?accept_terms=true&language=it").Is(302)
	cookie, _, _ := strings.Cut(begun.Header.Get("Set-Cookie"), ";")
	callback := browser.Get(begun.Header.Get("Location")).Is(302).Header.Get("Location")
	otherCookie, _, _ := strings.Cut(browser.Get(social).Header.Get("Set-Cookie"), ";")
	browser.Get(callback).Is(401)
	browser.With("Cookie", otherCookie).Get(callback).Is(401)
	ana := org.CustomerFrom(browser.With("Cookie", cookie).Get(callback).Is(200))
	ana.Get(profilePath).Is(200).Has(JSON{
		"email": "ana@example.com", "email_verified": true, "preferences.language": "it",
	})

	// From an app. The subject identifies the person, whatever their email has become.
	withToken(jwt.MapClaims{"sub": "1"}, JSON{}).Is(200).Has(JSON{"customer_id": ana.ID})
	withToken(nil, JSON{}).Is(400).Has(JSON{"field": "accept_terms"})
	org.CustomerFrom(withToken(nil, JSON{"accept_terms": true}).Is(200)).Get(profilePath).Has(JSON{
		"first_name": "Ana Maria", "last_name": "Rossi",
	})

	// A verified email claims its record, and shuts out a password that nobody verified.
	known := kithtest.Email()
	id := org.Create("customers", JSON{"email": known})
	withToken(jwt.MapClaims{"email": known, "email_verified": false}, JSON{"accept_terms": true}).Is(403)
	withToken(jwt.MapClaims{"email": known}, JSON{"accept_terms": true}).Is(200).Has(JSON{"customer_id": id})
	typist := org.SignUp()
	withToken(jwt.MapClaims{"email": typist.Email}, JSON{}).Is(200)
	typist.Get(profilePath).Is(401)
	org.LogIn(typist.Email).Is(401)

	for _, bad := range []jwt.MapClaims{
		{"aud": "another app"}, {"iss": "https://issuer.example"}, {"exp": 1}, {"nonce": "unasked"},
	} {
		withToken(bad, JSON{"accept_terms": true}).Is(401)
	}
	browser.Get("/api/v1/auth/oidc/unknown").Is(404)
}
