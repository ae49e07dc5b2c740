package smtp_test

import (
	"context"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/test/kithtest"
	"github.com/kith-crm/kith/test/providertest"
)

func TestTheClientSendsWaitsStopsAndTimesOut(t *testing.T) {
	t.Parallel()
	server, to := kithtest.NewSMTP(t), kithtest.Email()
	client := providertest.Sender(t, message.ByEmail, server.Settings)
	require.NoError(t, client.Send(t.Context(), providertest.Outgoing(to)))
	attached := message.File{Name: "class.ics", ContentType: "text/calendar", Content: []byte("ics")}
	assert.Equal(t, []message.File{attached}, server.Mails(to)[0].Files)
	assert.Equal(t, providertest.Outgoing(to).HTML, server.Mails(to)[0].HTML)
	header := server.Mails(to)[0].Header
	assert.Equal(t, "<https://example.org/u>", header.Get("List-Unsubscribe"))
	assert.Equal(t, "List-Unsubscribe=One-Click", header.Get("List-Unsubscribe-Post"))

	refusalWith := func(code int) message.Refusal {
		server.Refuse(to, code)
		return providertest.RefusalOf(t, client.Send(t.Context(), providertest.Outgoing(to)))
	}
	assert.Equal(t, message.Refusal{Reason: "smtp_451"}, refusalWith(451))
	assert.Equal(t, message.Refusal{Reason: "smtp_550", Permanent: true, Means: message.Bounced}, refusalWith(550))

	silent, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer silent.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	settings := append(slices.Clone(server.Settings), "KITH_SMTP_URL=smtp://"+silent.Addr().String())
	err = providertest.Sender(t, message.ByEmail, settings).Send(ctx, providertest.Outgoing(to))
	require.Error(t, err)
	assert.NotErrorAs(t, err, new(*message.Refusal), "the gate tries again after any other error")
}
