package provider_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/internal/messaging/provider"
	"github.com/kith-crm/kith/internal/platform/egress"
	"github.com/kith-crm/kith/test/kithtest"
)

func TestTheInstallationsAccountsAreCheckedAtTheStart(t *testing.T) {
	t.Parallel()
	for want, settings := range map[string][]string{
		"KITH_TWILIO_ACCOUNT_SID": {"KITH_TWILIO_AUTH_TOKEN=x"},
		"set only one":            append(kithtest.SharedProvider("sendgrid"), kithtest.SharedProvider("brevo")...),
	} {
		c, err := config.Read[provider.Config](settings)
		require.NoError(t, err)
		_, err = provider.NewDirectory(c, egress.Guard{}, "")
		assert.ErrorContains(t, err, want)
	}
}
