package auth_test

import (
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/workflows"
)

const (
	login   = "/api/v1/auth/login"
	refresh = "/api/v1/auth/refresh"
)

func TestAWrongPasswordAndAnUnknownAddressLookAlike(t *testing.T) {
	org := kithtest.NewOrg(t)
	wrong := org.Anonymous().Post(login, JSON{"email": org.SignUp().Email, "password": "wrong password"}).Is(401)
	assert.Equal(t, wrong.Body, org.LogIn(kithtest.Email()).Is(401).Body)
}

func TestReusingARefreshTokenEndsItsSession(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	elsewhere := org.CustomerFrom(org.LogIn(jane.Email).Is(200))

	rotated := org.CustomerFrom(org.Anonymous().Post(refresh, JSON{"refresh_token": jane.RefreshToken}).Is(200).
		Has(JSON{"customer_id": jane.ID}))
	rotated.Get(profilePath).Is(200)

	org.Anonymous().Post(refresh, JSON{"refresh_token": jane.RefreshToken}).Is(401)
	rotated.Get(profilePath).Is(401)
	org.Anonymous().Post(refresh, JSON{"refresh_token": rotated.RefreshToken}).Is(401)
	elsewhere.Get(profilePath).Is(200)
}

func TestOnlyGenuineTokensWork(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	parts := strings.Split(jane.Token, ".")
	unsigned := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + parts[1] + "."
	for _, token := range []string{"", "nonsense", jane.RefreshToken, unsigned, parts[0] + "." + parts[1] + ".AAAA"} {
		jane.As(token).Get(profilePath).Is(401)
	}
	org.Anonymous().Post(refresh, JSON{"refresh_token": jane.Token}).Is(401)
	jane.Get(profilePath).Is(200)
}

func TestTokensExpire(t *testing.T) {
	t.Parallel()
	org := kithtest.Start(t).NewOrg(t)
	jane := org.SignUp()

	org.Kith.Clock.Advance(16 * time.Minute)
	jane.Get(profilePath).Is(401).Says("expired")
	jane = org.CustomerFrom(org.Anonymous().Post(refresh, JSON{"refresh_token": jane.RefreshToken}).Is(200))
	jane.Get(profilePath).Is(200)

	org.Kith.Clock.Advance(31 * 24 * time.Hour)
	org.Anonymous().Post(refresh, JSON{"refresh_token": jane.RefreshToken}).Is(401)

	org.Kith.RunSchedule(t, workflows.HousekeepingName)
	assert.Zero(t,
		org.Kith.Count(t, "sessions")+org.Kith.Count(t, "rate_limits WHERE resets_at < $1", org.Kith.Clock.Now()))
}

func TestLogout(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	jane.Post("/api/v1/auth/logout", nil).Is(204)
	jane.Get(profilePath).Is(401)
	org.Anonymous().Post(refresh, JSON{"refresh_token": jane.RefreshToken}).Is(401)
}

func TestParallelPasswordGuessesStopAtTheLimit(t *testing.T) {
	org := kithtest.NewOrg(t)
	jane := org.SignUp()
	statuses := kithtest.AtOnce(16, func(i int) *kithtest.Response {
		return org.Anonymous().Post(login, JSON{"email": jane.Email, "password": fmt.Sprint("guess ", i)})
	})
	assert.Equal(t, map[int]int{401: 10, 429: 6}, statuses)

	wait, err := strconv.Atoi(org.LogIn(strings.ToUpper(jane.Email)).Is(429).Header.Get("Retry-After"))
	require.NoError(t, err)
	assert.Positive(t, wait)
	assert.LessOrEqual(t, wait, 900)
}

func TestForwardedAddressesCountOnlyFromTrustedProxies(t *testing.T) {
	t.Parallel()
	for proxies, third := range map[string]int{"": 429, "127.0.0.0/8": 401} {
		org := kithtest.Start(t, "KITH_TRUSTED_PROXIES="+proxies, "KITH_RATE_NETWORK_LOGIN_FAILURES=2/1h").NewOrg(t)
		from := func(forwarded string) *kithtest.Response {
			return org.Anonymous().With("X-Forwarded-For", forwarded).Post(login, JSON{
				"email": kithtest.Email(), "password": "wrong password",
			})
		}
		from("192.0.2.1").Is(401)
		from("192.0.2.1").Is(401)
		from("192.0.2.2").Is(third)
		from("192.0.2.3, 192.0.2.1").Is(429) // the caller wrote the first address, the proxy the second
	}
}
