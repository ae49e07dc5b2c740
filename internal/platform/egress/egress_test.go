package egress_test

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/kith-crm/kith/internal/platform/egress"
)

// Permits only compares numbers; nothing is dialled here.
func TestTheGuardTellsPublicAddressesFromOthers(t *testing.T) {
	t.Parallel()
	for address, public := range map[string]bool{
		"203.0.113.7": true, "2001:db8::1": true, "127.0.0.2": false, "::1": false, "::ffff:127.0.0.1": false,
		"0.0.0.0":  false,
		"10.1.2.3": false, "100.64.0.1": false, "169.254.1.1": false, "fd00::1": false, "fe80::1%lo": false,
		"64:ff9b::7f00:1": false,
	} {
		assert.Equal(t, public, egress.Guard{}.Permits(netip.MustParseAddr(address)), address)
	}
}
