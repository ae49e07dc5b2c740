package telemetry

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics are one process's.
type Metrics struct{ requests, activities *prometheus.HistogramVec }

// NewMetrics returns metrics that have counted nothing yet.
func NewMetrics() *Metrics {
	histogram := func(name, help string, labels ...string) *prometheus.HistogramVec {
		return prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: name, Help: help, Buckets: []float64{.001, .005, .025, .05, .1, .25, 1, 5, 30},
		}, labels)
	}
	return &Metrics{
		requests: histogram("kith_http_request_duration_seconds",
			"Requests by route and status.", "method", "route", "status"),
		activities: histogram("kith_activity_duration_seconds",
			"Attempts of activities, by whether they succeeded.", "activity", "succeeded"),
	}
}

// Request counts an answered request.
func (m *Metrics) Request(method, route string, status int, took time.Duration) {
	m.requests.WithLabelValues(method, route, strconv.Itoa(status)).Observe(took.Seconds())
}

// Activity counts one attempt of an activity.
func (m *Metrics) Activity(name string, succeeded bool, took time.Duration) {
	m.activities.WithLabelValues(name, strconv.FormatBool(succeeded)).Observe(took.Seconds())
}

// Handler serves /metrics, with the runtime's and those of further collectors, and /healthz.
func (m *Metrics) Handler(more ...prometheus.Collector) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(m.requests, m.activities)
	registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
	)
	registry.MustRegister(more...)
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusOK) })
	return mux
}
