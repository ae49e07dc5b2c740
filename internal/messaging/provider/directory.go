package provider

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strings"
	"sync"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/provider/httpcall"
	"github.com/kith-crm/kith/internal/messaging/provider/whatsapp"
	"github.com/kith-crm/kith/internal/platform/egress"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	// CallbackPath is where providers call. The kind follows it, and then the organisation's ID or sharedAccount.
	CallbackPath  = "/hooks/messages/"
	sharedAccount = "default"
)

// Directory is a message.Directory.
type Directory struct {
	baseURL string
	kinds   map[string]kind
	shared  map[message.Route]message.Provider
	// clients keeps each organisation's clients, for the access tokens that they hold.
	clients sync.Map // clientKey → client
}

type clientKey struct {
	orgID uuid.UUID
	route message.Route
}

type client struct {
	settings []byte
	sender   message.Sender
}

// NewDirectory checks the installation's accounts. An organisation's mail server is reached through the guard.
func NewDirectory(c Config, guard egress.Guard, baseURL string) (*Directory, error) {
	d := &Directory{baseURL: baseURL, kinds: c.kinds(guard), shared: map[message.Route]message.Provider{}}
	trusted := c.kinds(new(net.Dialer))
	for _, name := range slices.Sorted(maps.Keys(trusted)) {
		k, variables := trusted[name], "KITH_"+strings.ToUpper(name)+"_"
		if !slices.ContainsFunc(k.secret, func(setting string) bool { return k.shared[setting] != "" }) {
			continue
		}
		sender, err := k.connect(k.shared)
		if err != nil {
			refusal := fault.From(err)
			return nil, fmt.Errorf("%s%s: %s", variables, strings.ToUpper(refusal.Field), refusal.Message)
		}
		if other, taken := d.shared[k.route]; taken {
			return nil, fmt.Errorf("%s* and KITH_%s_* both send %s: set only one of them",
				variables, strings.ToUpper(other.Kind), k.route)
		}
		d.shared[k.route] = message.Provider{
			Sender:      sender,
			Kind:        name,
			CallbackURL: d.callbackURL(name, sharedAccount),
			Shared:      true,
		}
	}
	return d, nil
}

func (d *Directory) callbackURL(kind, account string) string {
	return d.baseURL + CallbackPath + kind + "/" + account
}

// Shared implements message.Directory.
func (d *Directory) Shared(route message.Route) message.Provider { return d.shared[route] }

// Own implements message.Directory. It runs as the system.
func (d *Directory) Own(tx *postgres.Tx, route message.Route) (message.Provider, error) {
	key := clientKey{tx.Actor.OrgID, route}
	p, err := postgres.One[Provider](tx.Where("route = ?", route), errNotFound)
	if errors.Is(err, errNotFound) {
		d.clients.Delete(key)
		return message.Provider{}, nil
	}
	if err != nil {
		return message.Provider{}, err
	}
	cached, _ := d.clients.Load(key)
	c, _ := cached.(client)
	if !bytes.Equal(c.settings, p.Settings) {
		settings, err := p.settings(tx)
		if err != nil {
			return message.Provider{}, err
		}
		c.settings = p.Settings
		c.sender, err = d.kinds[p.Kind].connect(settings)
		if err != nil {
			return message.Provider{}, fmt.Errorf("the stored settings of the provider %s are no longer valid", p.ID)
		}
		d.clients.Store(key, c)
	}
	return message.Provider{Sender: c.sender, Kind: p.Kind, CallbackURL: d.callbackURL(p.Kind, key.orgID.String())}, nil
}

// callbackClient returns the client that a callback URL names, and its organisation unless it is the installation's.
func (d *Directory) callbackClient(
	ctx context.Context,
	db *postgres.DB,
	kind, account string,
) (message.Sender, uuid.UUID, error) {
	route := d.kinds[kind].route
	if account == sharedAccount {
		shared := d.Shared(route)
		if shared.Kind != kind {
			return nil, uuid.Nil, errNotFound
		}
		return shared.Sender, uuid.Nil, nil
	}
	orgID, err := uuid.Parse(account)
	if err != nil || orgID == uuid.Nil {
		return nil, uuid.Nil, errNotFound
	}
	own, err := postgres.Get(actor.AsSystem(ctx, orgID), db, func(tx *postgres.Tx) (message.Provider, error) {
		return d.Own(tx, route)
	})
	if err != nil {
		return nil, uuid.Nil, err
	}
	if own.Kind != kind {
		return nil, uuid.Nil, errNotFound
	}
	return own.Sender, orgID, nil
}

// Receive authenticates a provider's call and applies what it says.
func (d *Directory) Receive(ctx context.Context, gate *message.Gate, kind, account string, in httpcall.Incoming) error {
	sender, orgID, err := d.callbackClient(ctx, gate.DB, kind, account)
	if err != nil {
		return err
	}
	reader, reports := sender.(interface {
		Read(httpcall.Incoming) (message.Callback, error)
	})
	if !reports {
		return errNotFound
	}
	callback, err := reader.Read(in)
	if err != nil {
		return err
	}
	return gate.Receive(ctx, orgID, kind, callback)
}

// VerifyWhatsApp checks the token with which WhatsApp sets its webhook up.
func (d *Directory) VerifyWhatsApp(ctx context.Context, db *postgres.DB, kind, account, token string) error {
	sender, _, err := d.callbackClient(ctx, db, kind, account)
	if err != nil {
		return err
	}
	if c, ok := sender.(*whatsapp.Client); !ok || !c.Verifies(token) {
		return httpcall.ErrForged
	}
	return nil
}
