package worker_test

import (
	"context"
	"encoding/pem"
	"log/slog"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"

	"github.com/kith-crm/kith/internal/app/config"
	"github.com/kith-crm/kith/worker"
)

func TestTemporalOverTLSWithAnAPIKey(t *testing.T) {
	// httptest lends its certificate, which is valid for 127.0.0.1.
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	authority := filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(authority,
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), 0o600))

	authorisations := make(chan []string, 10)
	server := grpc.NewServer(grpc.Creds(credentials.NewServerTLSFromCert(&lender.TLS.Certificates[0])),
		grpc.UnaryInterceptor(
			func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
				authorisations <- metadata.ValueFromIncomingContext(ctx, "authorization")
				return next(ctx, request)
			}))
	status := health.NewServer()
	status.SetServingStatus("temporal.api.workflowservice.v1.WorkflowService",
		grpc_health_v1.HealthCheckResponse_SERVING)
	grpc_health_v1.RegisterHealthServer(server, status)
	workflowservice.RegisterWorkflowServiceServer(server, &workflowservice.UnimplementedWorkflowServiceServer{})
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)

	ping := func(c config.Temporal) error {
		c.Address = listener.Addr().String()
		temporal, err := worker.Dial(c, slog.New(slog.DiscardHandler))
		if err != nil {
			return err
		}
		defer temporal.Close()
		return worker.Ping(temporal)(t.Context())
	}
	require.NoError(t, ping(config.Temporal{APIKey: "secret", CAFile: authority}))
	assert.Equal(t, []string{"Bearer secret"}, <-authorisations)
	assert.ErrorContains(t, ping(config.Temporal{APIKey: "secret"}), "certificate", "an unknown authority")
	assert.ErrorContains(t, ping(config.Temporal{CertFile: authority}), "KITH_TEMPORAL_TLS_KEY")
}
