package api

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/internal/app"
)

const probeTimeout = 2 * time.Second

type readiness struct {
	Status   string `json:"status"`
	Postgres string `json:"postgres"`
	Temporal string `json:"temporal"`
	S3       string `json:"s3"`
}

func probe(ctx context.Context, ping func(context.Context) error) string {
	if err := ping(ctx); err != nil {
		return "down"
	}
	return "ok"
}

// registerHealth adds /healthz, which says that the process runs, and /readyz, which says that it can
// serve. Without Temporal or S3 it still can, so they only make it "degraded".
func registerHealth(engine *gin.Engine, a *app.App, pingTemporal func(context.Context) error) {
	engine.GET("/healthz", func(c *gin.Context) { c.JSON(http.StatusOK, gin.H{"status": "ok"}) })
	engine.GET("/readyz", func(c *gin.Context) {
		ctx, cancel := context.WithTimeout(c.Request.Context(), probeTimeout)
		defer cancel()
		r := readiness{Status: "ok"}
		var probes sync.WaitGroup
		probes.Go(func() { r.Postgres = probe(ctx, a.DB.Ping) })
		probes.Go(func() { r.Temporal = probe(ctx, pingTemporal) })
		probes.Go(func() { r.S3 = probe(ctx, a.Blobs.Ping) })
		probes.Wait()
		status := http.StatusOK
		if r.Postgres != "ok" {
			status, r.Status = http.StatusServiceUnavailable, "down"
		} else if r.Temporal != "ok" || r.S3 != "ok" {
			r.Status = "degraded"
		}
		c.JSON(status, r)
	})
}
