package oidc

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSameIssuer(t *testing.T) {
	const host = "https://login.example/"
	for _, c := range []struct {
		configured, declared string
		same                 bool
	}{
		{host + "a", host + "a", true},
		{host + "a", host + "b", false},
		{host + "common/v2.0", host + "{tenantid}/v2.0", true},
		{host + "consumers/v2.0", host + "9188040d/v2.0", true},
		{host + "common/v2.0", "https://other.example/{tenantid}/v2.0", false},
		{host + "common/v2.0", host + "a/b/v2.0", false},
		{host + "one/v2.0", host + "{tenantid}/v2.0", false},
	} {
		assert.Equal(t, c.same, sameIssuer(c.configured, c.declared), c)
	}
}
