package hooks

import (
	"context"
	"net/http"
	"net/url"

	"github.com/danielgtaylor/huma/v2"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/messaging/provider"
	"github.com/kith-crm/kith/internal/messaging/provider/httpcall"
)

func (h handlers) messageRoutes(s rest.Surface) {
	const path = provider.CallbackPath + "{kind}/{account}"
	rest.Handle(s, rest.Route{
		ID:      "receiveMessageCallback",
		Method:  http.MethodPost,
		Path:    path,
		Open:    rest.SelfAuthenticating,
		Limit:   h.limit(),
		MaxBody: 4 << 20,
		Summary: "Where a message provider sends its delivery reports and incoming messages",
	}, h.receive)
	rest.Handle(s, rest.Route{
		ID: "verifyWhatsAppCallback", Method: http.MethodGet, Path: path, Open: rest.SelfAuthenticating,
		Summary: "Where WhatsApp checks the webhook when it is set up",
	}, h.verifyWhatsApp)
}

// Account names the provider's account that a call is for.
type Account struct {
	Kind    string `path:"kind"`
	Account string `path:"account" doc:"The organisation's ID, or default for the installation's account"`
}

type callback struct {
	Account
	RawBody []byte

	uri    string
	header http.Header
}

// Resolve implements huma.Resolver.
func (c *callback) Resolve(ctx huma.Context) []error {
	c.uri, c.header = new(ctx.URL()).RequestURI(), http.Header{}
	ctx.EachHeader(c.header.Add)
	return nil
}

type answer struct {
	ContentType string `header:"Content-Type"`
	Body        []byte
}

func (h handlers) receive(ctx context.Context, in *callback) (*answer, error) {
	// Behind a proxy the request's own host is not the one that the provider has signed.
	public, err := url.Parse(h.Config.BaseURL + in.uri)
	if err != nil {
		return nil, httpcall.ErrUnreadable
	}
	incoming := httpcall.Incoming{URL: public, Header: in.header, Body: in.RawBody}
	if err := h.Providers.Receive(ctx, h.Gate, in.Kind, in.Account.Account, incoming); err != nil {
		return nil, err
	}
	// Twilio wants instructions for its reply, here none; the others read only the status.
	return &answer{ContentType: "text/xml", Body: []byte("<Response/>")}, nil
}

type verification struct {
	Account
	Token     string `query:"hub.verify_token"`
	Challenge string `query:"hub.challenge"`
}

func (h handlers) verifyWhatsApp(ctx context.Context, in *verification) (*answer, error) {
	if err := h.Providers.VerifyWhatsApp(ctx, h.DB, in.Kind, in.Account.Account, in.Token); err != nil {
		return nil, err
	}
	return &answer{ContentType: "text/plain", Body: []byte(in.Challenge)}, nil
}
