package kithtest

import (
	"strings"
	"sync"
	"testing"
	"time"
)

// patience bounds every wait. It is there to end a failing test, not to measure anything.
const patience = 2 * time.Minute

// Patient makes requests wait so long for their workflows that no answer depends on how busy the machine is.
const Patient = "KITH_REQUEST_WAIT=1m"

func timeout() <-chan time.Time { return time.After(patience) }

// Eventually waits until a condition holds. Unlike testify's it calls the condition on the test's own
// goroutine, so the condition may fail the test.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	expired := timeout()
	for pause := 10 * time.Millisecond; !condition(); pause = min(2*pause, 200*time.Millisecond) {
		select {
		case <-expired:
			t.Fatalf("gave up waiting for %s", what)
		case <-time.After(pause):
		}
	}
}

// AtOnce sends n requests at the same moment, and counts their statuses.
func AtOnce(n int, request func(i int) *Response) map[int]int {
	responses := make([]*Response, n)
	var group sync.WaitGroup
	start := make(chan struct{})
	for i := range n {
		group.Go(func() {
			<-start
			responses[i] = request(i)
		})
	}
	close(start)
	group.Wait()
	statuses := map[int]int{}
	for _, response := range responses {
		if response != nil { // nil if the request failed the test
			statuses[response.Status]++
		}
	}
	return statuses
}

// Buffer collects output from several goroutines.
type Buffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
