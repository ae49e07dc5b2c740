package worker

import (
	"context"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/kith-crm/kith/internal/app"
	"github.com/kith-crm/kith/internal/app/backup"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

var (
	up = prometheus.NewDesc("kith_dependency_up", "Whether PostgreSQL and Temporal answered this scrape.",
		[]string{"dependency"}, nil)
	outboxRows = prometheus.NewDesc("kith_outbox_rows",
		"Workflow starts and signals that Temporal has not yet taken.", nil, nil)
	outboxLag       = prometheus.NewDesc("kith_outbox_lag_seconds", "The age of the oldest of them.", nil, nil)
	failedWorkflows = prometheus.NewDesc("kith_workflows_failed",
		"Runs within Temporal's retention that failed, timed out or were terminated.", nil, nil)
	overdueRuns = prometheus.NewDesc("kith_overdue_work",
		"Runs that should have done something by now, in all organisations.", []string{"workflow"}, nil)
	overdueAge = prometheus.NewDesc("kith_overdue_work_seconds", "How late the oldest of them is.", nil, nil)
	backupAge  = prometheus.NewDesc("kith_backup_age_seconds", "The age of the newest scheduled backup.", nil, nil)
	backupDown = prometheus.NewDesc("kith_backup_behind", "Whether scheduled backups are failing or late.", nil, nil)
)

// Collector returns the metrics that describe the whole installation. They are read at each scrape, so
// every process reports the same.
func Collector(a *app.App, temporal client.Client) prometheus.Collector {
	return collector{a, temporal}
}

type collector struct {
	app      *app.App
	temporal client.Client
}

func (collector) Describe(descriptions chan<- *prometheus.Desc) {
	for _, description := range []*prometheus.Desc{
		up, outboxRows, outboxLag, failedWorkflows, overdueRuns, overdueAge, backupAge, backupDown,
	} {
		descriptions <- description
	}
}

func (c collector) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(actor.AsPlatform(context.Background()), 3*time.Second)
	defer cancel()
	gauge := func(description *prometheus.Desc, value float64, labels ...string) {
		metrics <- prometheus.MustNewConstMetric(description, prometheus.GaugeValue, value, labels...)
	}
	answered := func(dependency string, err error) bool {
		if err != nil {
			gauge(up, 0, dependency)
			return false
		}
		gauge(up, 1, dependency)
		return true
	}
	backlog, err := postgres.Get(ctx, c.app.DB, outbox.Measure)
	if answered("postgres", err) {
		gauge(outboxRows, float64(backlog.Count))
		gauge(outboxLag, backlog.Lag)
	}
	if overdue, err := postgres.Get(ctx, c.app.DB, outbox.ListOverdue); err == nil {
		counts, oldest := sumUp(overdue)
		for workflow, count := range counts {
			gauge(overdueRuns, float64(count), workflow)
		}
		gauge(overdueAge, oldest)
	}
	if health, err := postgres.Get(ctx, c.app.DB, c.app.Backups.Health); err == nil && health.State != backup.Off {
		behind := 0.0
		if health.State == backup.Failing || health.State == backup.Late {
			behind = 1
		}
		gauge(backupDown, behind)
		if health.NewestAt != nil {
			gauge(backupAge, c.app.DB.Clock.Now().Sub(*health.NewestAt).Seconds())
		}
	}
	failed, err := c.temporal.CountWorkflow(ctx, &workflowservice.CountWorkflowExecutionsRequest{
		Query: "ExecutionStatus IN ('Failed', 'TimedOut', 'Terminated')",
	})
	if answered("temporal", err) {
		gauge(failedWorkflows, float64(failed.GetCount()))
	}
}

// sumUp adds up the organisations' overdue work. A workflow that has none counts zero, so that an alert clears.
func sumUp(overdue []outbox.Overdue) (counts map[string]int64, oldestSeconds float64) {
	counts = map[string]int64{outbox.UnreadEvents: 0}
	for _, declared := range app.Workflows {
		counts[declared.Name] = 0
	}
	for name := range schedules {
		counts[name] = 0
	}
	for _, late := range overdue {
		counts[late.Workflow] += late.Count
		oldestSeconds = max(oldestSeconds, late.Seconds)
	}
	return counts, oldestSeconds
}
