// Package egress connects to hosts that an organisation names, without letting it reach the
// installation's own network.
package egress

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"syscall"
	"time"
)

// ErrForbidden is in the chain of the error for a connection that a Guard has refused.
var ErrForbidden = errors.New("the host's address is not public")

// Guard admits public addresses, and those that the operator allows.
type Guard struct {
	Allowed []netip.Prefix `env:"EGRESS_ALLOWED"`
}

// special holds what is not public although netip calls it global: shared, reserved and translating ranges.
var special = func() (ranges []netip.Prefix) {
	for _, r := range []string{
		"0.0.0.0/8", "100.64.0.0/10", "192.0.0.0/24", "192.88.99.0/24", "198.18.0.0/15", "240.0.0.0/4",
		"168.63.129.16/32", "::/96", "::ffff:0:0:0/96", "64:ff9b::/96", "64:ff9b:1::/48", "100::/64", "2001::/32",
		"2002::/16", "fec0::/10",
	} {
		ranges = append(ranges, netip.MustParsePrefix(r))
	}
	return ranges
}()

// Permits reports whether an address may be connected to.
func (g Guard) Permits(address netip.Addr) bool {
	address = address.Unmap().WithZone("")
	holds := func(r netip.Prefix) bool { return r.Contains(address) }
	if slices.ContainsFunc(g.Allowed, holds) {
		return true
	}
	return address.IsGlobalUnicast() && !address.IsPrivate() && !slices.ContainsFunc(special, holds)
}

// DialContext checks the resolved address just before it connects, so a name cannot pass the check with one
// address and then connect to another.
func (g Guard) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	dialer := net.Dialer{Timeout: 10 * time.Second, Control: func(_, resolved string, _ syscall.RawConn) error {
		if target, err := netip.ParseAddrPort(resolved); err != nil || !g.Permits(target.Addr()) {
			return ErrForbidden
		}
		return nil
	}}
	return dialer.DialContext(ctx, network, address)
}

// Client returns an HTTP client behind the guard. It follows no redirect and uses no proxy, which
// would connect in its place. Keep it, since it holds connections.
func (g Guard) Client() *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			DialContext:       g.DialContext,
			ForceAttemptHTTP2: true,
			IdleConnTimeout:   time.Minute,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}
