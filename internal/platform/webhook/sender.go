package webhook

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"golang.org/x/sync/errgroup"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/egress"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	roundSize = 500
	// roundTime ends a round early, so that a slow receiver does not keep its slot.
	roundTime = 20 * time.Second
	senders   = 8
	timeout   = 15 * time.Second
	// After outageLimit failures in a row the receiver is down, and the rest of the queue is not tried.
	outageLimit = 2 * senders
	outagePause = 30 * time.Second
	// An idle webhook is woken by its next event, or else by the reconciler.
	idlePause = 24 * time.Hour
)

// Sender makes deliveries. Its client refuses addresses that are not public.
type Sender struct {
	DB     *postgres.DB
	Client *http.Client
}

// Payload is the body of a delivery.
type Payload struct {
	Type      string      `json:"type"`
	Timestamp time.Time   `json:"timestamp"`
	Data      PayloadData `json:"data"`
}

// PayloadData names what an event is about.
type PayloadData struct {
	OrgID      uuid.UUID  `json:"organisation_id"`
	ID         uuid.UUID  `json:"id"`
	CustomerID *uuid.UUID `json:"customer_id,omitempty"`
}

// Round is how a webhook stands after DeliverDue.
type Round struct {
	// Gone means that the webhook has been deleted.
	Gone      bool `json:"gone"`
	Attempted int  `json:"attempted"`
	// Down means that the receiver needs the whole of Wait, however many events arrive.
	Down bool          `json:"down"`
	Wait time.Duration `json:"wait"`
}

type destination struct {
	url    string
	signer *standardwebhooks.Webhook
}

// DeliverDue makes one attempt at each of a webhook's next due deliveries. It runs as the system.
func (s *Sender) DeliverDue(ctx context.Context, id uuid.UUID) (Round, error) {
	var (
		to  destination
		due []*Delivery
	)
	err := s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		w, err := rows.Get(tx, id)
		if err != nil || !w.Active {
			return err
		}
		to, err = w.open(tx)
		if err != nil {
			return err
		}
		due, err = postgres.All[*Delivery](tx.
			Where("webhook_id = ? AND status = 'pending' AND due_at <= ?", id, tx.Now).
			Order("due_at, id").Limit(roundSize))
		return err
	})
	if errors.Is(err, errNotFound) {
		return Round{Gone: true}, nil
	}
	if err != nil {
		return Round{}, fmt.Errorf("read the due deliveries: %w", err)
	}
	round, err := s.attemptAll(ctx, to, due)
	if err != nil {
		return round, fmt.Errorf("deliver: %w", err)
	}
	if round.Down {
		round.Wait = outagePause
		return round, nil
	}
	round.Wait, err = postgres.Get(ctx, s.DB, func(tx *postgres.Tx) (time.Duration, error) {
		return untilNextDue(tx, id)
	})
	return round, err
}

// open unwraps the webhook's URL and secret.
func (w *Webhook) open(tx *postgres.Tx) (destination, error) {
	secret, err := tx.Keys.Unwrap(secretPurpose, w.Secret)
	if err != nil {
		return destination{}, fmt.Errorf("unwrap the secret: %w", err)
	}
	address, err := w.Destination(tx)
	if err != nil {
		return destination{}, fmt.Errorf("unwrap the URL: %w", err)
	}
	signer, err := standardwebhooks.NewWebhookRaw(secret)
	if err != nil {
		return destination{}, fmt.Errorf("make the signer: %w", err)
	}
	return destination{url: address, signer: signer}, nil
}

// attemptAll tries the deliveries until the round's time is up or the receiver is down.
func (s *Sender) attemptAll(ctx context.Context, to destination, due []*Delivery) (Round, error) {
	var (
		round    Round
		group    errgroup.Group
		failures atomic.Int64
		until    = s.DB.Clock.Now().Add(roundTime)
	)
	group.SetLimit(senders)
	for _, d := range due {
		round.Down = failures.Load() >= outageLimit
		if round.Down || s.DB.Clock.Now().After(until) {
			break
		}
		round.Attempted++
		group.Go(func() error {
			if err := s.attempt(ctx, to, d); err != nil {
				return err
			}
			if d.Status == Delivered {
				failures.Store(0)
			} else {
				failures.Add(1)
			}
			return nil
		})
	}
	return round, group.Wait()
}

// untilNextDue returns how long a webhook has nothing to deliver, up to idlePause.
func untilNextDue(tx *postgres.Tx, id uuid.UUID) (time.Duration, error) {
	next, err := postgres.Value[*time.Time](tx.Raw(`
		SELECT min(due_at) FROM webhook_deliveries
		WHERE webhook_id = ? AND status = 'pending' AND (SELECT active FROM webhooks WHERE id = ?)`, id, id))
	if err != nil {
		return 0, err
	}
	if next == nil {
		return idlePause, nil
	}
	return max(0, min(next.Sub(tx.Now), idlePause)), nil
}

func (s *Sender) attempt(ctx context.Context, to destination, d *Delivery) error {
	status, err := s.post(ctx, to, d)
	outcome := strconv.Itoa(status)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, egress.ErrForbidden):
		outcome = "forbidden_address"
	case errors.Is(err, context.DeadlineExceeded):
		outcome = "timeout"
	case err != nil:
		outcome = "unreachable" // the error itself quotes the URL
	}
	return s.DB.Tx(ctx, func(tx *postgres.Tx) error {
		d.settle(outcome, status/100 == 2, tx.Now)
		err := tx.Select("status", "attempts", "outcome", "due_at", "attempted_at").Updates(d).Error
		if err != nil {
			return fmt.Errorf("record the attempt: %w", err)
		}
		if status != http.StatusGone {
			return nil
		}
		// By the convention, the receiver wants no more.
		return tx.Model(&Webhook{ID: d.WebhookID}).Update("active", false).Error
	})
}

func (s *Sender) post(ctx context.Context, to destination, d *Delivery) (int, error) {
	data := PayloadData{OrgID: actor.From(ctx).OrgID, ID: d.EntityID, CustomerID: d.CustomerID}
	body, err := json.Marshal(Payload{Type: d.EventType, Timestamp: d.CreatedAt, Data: data})
	if err != nil {
		return 0, err
	}
	now := s.DB.Clock.Now()
	signature, err := to.signer.Sign(d.EventID.String(), now, body)
	if err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, to.url, bytes.NewReader(body))
	if err != nil {
		return 0, err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set(standardwebhooks.HeaderWebhookID, d.EventID.String())
	request.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	request.Header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	response, err := s.Client.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, 64<<10) // so that the connection can be used again
	return response.StatusCode, nil
}
