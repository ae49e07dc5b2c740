package api

import (
	"context"
	"net/http"
	"sync"
	"syscall"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/internal/app"
)

const (
	probeTimeout = 2 * time.Second
	// minFreeBytes is a few segments of PostgreSQL's log, without which it stops.
	minFreeBytes = 64 << 20
)

type readiness struct {
	Status   string `json:"status"`
	Postgres string `json:"postgres"`
	Temporal string `json:"temporal"`
	S3       string `json:"s3"`
	Disk     string `json:"disk"`
}

func probe(ctx context.Context, ping func(context.Context) error) string {
	if err := ping(ctx); err != nil {
		return "down"
	}
	return "ok"
}

// diskState looks at the disks that this process can see, and knows of the others by the writes that they refused.
func diskState(a *app.App) string {
	if a.DB.DiskFull() || a.Blobs.DiskFull() {
		return "full"
	}
	for _, folder := range a.Config.Disks {
		var disk syscall.Statfs_t
		if err := syscall.Statfs(folder, &disk); err != nil {
			return "down"
		}
		if disk.Bavail*uint64(disk.Bsize) < minFreeBytes {
			return "full"
		}
	}
	return "ok"
}

// registerHealth adds /healthz, which says that the process runs, and /readyz, which says that it can
// serve. Without Temporal, S3 or free space it still can, in part, so they only make it "degraded".
func registerHealth(engine *gin.Engine, a *app.App, pingTemporal func(context.Context) error) {
	engine.GET("/healthz", func(c *gin.Context) { c.JSON(http.StatusOK, gin.H{"status": "ok"}) })
	engine.GET("/readyz", func(c *gin.Context) {
		ctx, cancel := context.WithTimeout(c.Request.Context(), probeTimeout)
		defer cancel()
		r := readiness{Status: "ok", Disk: diskState(a)}
		var probes sync.WaitGroup
		probes.Go(func() { r.Postgres = probe(ctx, a.DB.Ping) })
		probes.Go(func() { r.Temporal = probe(ctx, pingTemporal) })
		probes.Go(func() { r.S3 = probe(ctx, a.Blobs.Ping) })
		probes.Wait()
		status := http.StatusOK
		if r.Postgres != "ok" {
			status, r.Status = http.StatusServiceUnavailable, "down"
		} else if r.Temporal != "ok" || r.S3 != "ok" || r.Disk != "ok" {
			r.Status = "degraded"
		}
		c.JSON(status, r)
	})
}
