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
)

const (
	connections = 16
	// duration is how long each load runs, after a second's warm-up.
	duration = 10 * time.Second
)

// request is one request of a load.
type request struct{ method, path, token, body string }

// load sends requests over keep-alive connections, each waiting for its answer, and reports the rate and
// the latencies. It writes HTTP by hand, because it shares the machine with what it measures.
func load(b *testing.B, baseURL string, next func(*rand.Rand) request) (perSecond float64) {
	b.Helper()
	latencies := make([][]time.Duration, connections)
	from := time.Now().Add(time.Second)
	var group errgroup.Group
	for i := range connections {
		group.Go(func() error {
			conn, err := new(net.Dialer).DialContext(b.Context(), "tcp", strings.TrimPrefix(baseURL, "http://"))
			if err != nil {
				return err
			}
			defer conn.Close()
			answers, random := bufio.NewReader(conn), rand.New(rand.NewPCG(uint64(i), 2))
			for started := time.Now(); started.Before(from.Add(duration)); started = time.Now() {
				if err := exchange(conn, answers, next(random)); err != nil {
					return err
				}
				if started.After(from) {
					latencies[i] = append(latencies[i], time.Since(started))
				}
			}
			return nil
		})
	}
	require.NoError(b, group.Wait())
	all := slices.Concat(latencies...)
	perSecond = float64(len(all)) / duration.Seconds()
	b.ReportMetric(perSecond, "req/s")
	reportLatencies(b, all)
	return perSecond
}

func exchange(conn net.Conn, answers *bufio.Reader, r request) error {
	_, err := fmt.Fprintf(conn, "%s %s HTTP/1.1\r\nHost: kith\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", r.method, r.path, r.token, len(r.body), r.body)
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
