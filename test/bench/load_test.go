package bench_test

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/test/kithtest"
)

const (
	connections = 16
	warmUp      = 5 * time.Second
	// A load runs in rounds, between which its baseline runs, so that both see the machine in the same state.
	rounds = 3
	round  = 5 * time.Second
)

// request is one request of a load.
type request struct{ method, path, token, body string }

// load reports the rate and the latencies of requests, and the rate's share of a baseline if there is one.
func (s *studio) load(b *testing.B, baseline func() float64, next func(*rand.Rand) request) {
	b.Helper()
	send(b, s.BaseURL, warmUp, next)
	// Autovacuum would do this within a minute. Until then, plans that were made for an empty table read all of it.
	s.Kith.Exec(b,
		"ANALYZE "+kithtest.Query[string](b, s.Kith, `SELECT string_agg(oid::regclass::text, ', ') FROM pg_class
		WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' AND reltuples < $1`, sessions)[0])
	var (
		latencies []time.Duration
		base      float64
	)
	for range rounds {
		if baseline != nil {
			base += baseline() / rounds
		}
		latencies = append(latencies, send(b, s.BaseURL, round, next)...)
	}
	perSecond := float64(len(latencies)) / (rounds * round).Seconds()
	b.ReportMetric(perSecond, "req/s")
	reportLatencies(b, latencies)
	if baseline != nil {
		b.ReportMetric(base, "baseline/s")
		b.ReportMetric(perSecond/base, "of-baseline")
	}
}

// send keeps each connection busy with one request after another. It writes HTTP by hand, because it
// shares the machine with what it measures.
func send(b *testing.B, baseURL string, duration time.Duration, next func(*rand.Rand) request) []time.Duration {
	b.Helper()
	latencies, until := make([][]time.Duration, connections), time.Now().Add(duration)
	var group errgroup.Group
	for i := range connections {
		group.Go(func() error {
			conn, err := new(net.Dialer).DialContext(b.Context(), "tcp", strings.TrimPrefix(baseURL, "http://"))
			if err != nil {
				return err
			}
			defer conn.Close()
			answers, random := bufio.NewReader(conn), rand.New(rand.NewPCG(rand.Uint64(), 2))
			for started := time.Now(); started.Before(until); started = time.Now() {
				if err := exchange(conn, answers, next(random)); err != nil {
					return err
				}
				latencies[i] = append(latencies[i], time.Since(started))
			}
			return nil
		})
	}
	require.NoError(b, group.Wait())
	return slices.Concat(latencies...)
}

func exchange(conn net.Conn, answers *bufio.Reader, r request) error {
	_, err := fmt.Fprintf(conn, "%s %s HTTP/1.1\r\nHost: kith\r\nAuthorization: Bearer "+
		"%s\r\nContent-Length: %d\r\n\r\n%s", r.method, r.path, r.token, len(r.body), r.body)
	if err != nil {
		return err
	}
	response, err := http.ReadResponse(answers, nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		body, _ := io.ReadAll(response.Body)
		return fmt.Errorf("%s %s: %s %s", r.method, r.path, response.Status, body)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}

func reportLatencies(b *testing.B, latencies []time.Duration) {
	slices.Sort(latencies)
	b.ReportMetric(0, "ns/op")
	for _, percentile := range []int{50, 95, 99} {
		b.ReportMetric(latencies[len(latencies)*percentile/100].Seconds()*1000, fmt.Sprintf("p%d-ms", percentile))
	}
}

// sample times an action some times over, one after another.
func sample(b *testing.B, times int, action func(i int)) {
	latencies := make([]time.Duration, times)
	for i := range latencies {
		started := time.Now()
		action(i)
		latencies[i] = time.Since(started)
	}
	reportLatencies(b, latencies)
}
