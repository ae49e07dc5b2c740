package hooks

import (
	"context"
	"net/http"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/tenant/org"
)

type stripeCall struct {
	Org       string `path:"org"`
	Signature string `header:"Stripe-Signature"`
	RawBody   []byte
}

func (h handlers) stripeRoutes(s rest.Surface) {
	rest.Handle(s, rest.Route{
		ID:      "receiveStripeEvent",
		Method:  http.MethodPost,
		Path:    checkout.WebhookPath + "{org}",
		Open:    rest.SelfAuthenticating,
		Limit:   h.limit(),
		Summary: "Take a signed event from Stripe",
	}, func(ctx context.Context, in *stripeCall) (*rest.None, error) {
		orgID, err := rest.ParseID(in.Org, org.ErrNotFound)
		if err != nil {
			return nil, err
		}
		return &rest.None{}, h.Checkout.Webhook(ctx, orgID, in.RawBody, in.Signature)
	})
}
