package session

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// AccessLifetime is how long an access token works.
const AccessLifetime = 15 * time.Minute

const (
	accessPurpose  = "access token"
	refreshPurpose = "refresh token"
)

// Tokens are what a login or a refresh hands out. One of the two owners is set.
type Tokens struct {
	Access, Refresh     string
	SessionID           uuid.UUID
	CustomerID, StaffID *uuid.UUID
	DeviceID            *uuid.UUID
	// NeedsPushToken asks the app that has just logged in to send one.
	NeedsPushToken bool
}

type claims struct {
	jwt.RegisteredClaims
	OrgID     uuid.UUID `json:"org"`
	SessionID uuid.UUID `json:"sid"`
}

func (s *Session) tokens(tx *postgres.Tx) (Tokens, error) {
	owner := s.CustomerID
	if owner == nil {
		owner = s.StaffID
	}
	key := tx.Keys.TokenKey(accessPurpose)
	access, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims{
		RegisteredClaims: jwt.RegisteredClaims{
			ID:        uuid.NewString(),
			Subject:   owner.String(),
			ExpiresAt: jwt.NewNumericDate(tx.RealNow.Add(AccessLifetime)),
		},
		OrgID: tx.Actor.OrgID, SessionID: s.ID,
	}).SignedString(key[:])
	if err != nil {
		return Tokens{}, fmt.Errorf("sign an access token: %w", err)
	}
	refresh := tx.Keys.Issue(refreshPurpose, keyring.Ticket{OrgID: tx.Actor.OrgID, ID: s.ID, Serial: s.Serial})
	return Tokens{
		Access:     access,
		Refresh:    refresh,
		SessionID:  s.ID,
		CustomerID: s.CustomerID,
		StaffID:    s.StaffID,
		DeviceID:   s.DeviceID,
	}, nil
}

// Authenticate returns who an access token acts as, with the role that they have right now.
func Authenticate(tx *postgres.Tx, token string) (actor.Actor, error) {
	c, err := readClaims(tx.Keys, tx.RealNow, token)
	if err != nil {
		return actor.Actor{}, err
	}
	return actorOf(tx, c.OrgID, c.SessionID)
}

// Presume returns the customer whom an access token names, without asking the database. They are who acts only if the
// witness confirms it: the session may have ended, have moved in a merge, or be a staff member's.
func Presume(db *postgres.DB, token string) (actor.Actor, *postgres.Witness, error) {
	c, err := readClaims(db.Keys, db.Clock.Now(), token)
	if err != nil {
		return actor.Actor{}, nil, err
	}
	id, err := uuid.Parse(c.Subject)
	who := actor.Actor{OrgID: c.OrgID, ID: id, Kind: actor.KindCustomer, Role: actor.Customer, SessionID: c.SessionID}
	return who, &postgres.Witness{
		Question: "SELECT is_customers_session($1, $2, $3)", Args: []any{c.OrgID, c.SessionID, id},
	}, err
}

func readClaims(keys *keyring.Keyring, now time.Time, token string) (c claims, err error) {
	key := keys.TokenKey(accessPurpose)
	_, err = jwt.ParseWithClaims(token, &c, func(*jwt.Token) (any, error) { return key[:], nil },
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Name}), jwt.WithExpirationRequired(),
		jwt.WithTimeFunc(func() time.Time { return now }))
	if errors.Is(err, jwt.ErrTokenExpired) {
		return c, fault.New(fault.Unauthenticated, "The access token has expired")
	}
	if err != nil {
		return c, fault.New(fault.Unauthenticated, "Invalid access token")
	}
	return c, nil
}

// actorOf returns whose a session is, unless it has ended.
func actorOf(tx *postgres.Tx, orgID, sessionID uuid.UUID) (actor.Actor, error) {
	a := actor.Actor{OrgID: orgID, Kind: actor.KindStaff, SessionID: sessionID}
	const query = "SELECT * FROM authenticate_session($1, $2)"
	//nolint:forbidigo // hot path: every request with a session
	err := tx.Fetch(tx.Context(), query, []any{orgID, sessionID}, &a.ID, &a.Role, &a.OutletIDs)
	if errors.Is(err, postgres.ErrNoRow) {
		return actor.Actor{}, errEnded
	}
	if err != nil {
		return actor.Actor{}, err
	}
	if a.Role == actor.Customer {
		a.Kind = actor.KindCustomer
	}
	return a, nil
}

// Refresh trades a refresh token for new tokens. Each works once: a second use means that two
// parties hold it, and ends the session for both.
func Refresh(ctx context.Context, db *postgres.DB, token string) (Tokens, error) {
	ticket, ok := db.Keys.Redeem(refreshPurpose, token)
	if !ok {
		return Tokens{}, fault.New(fault.Unauthenticated, "Invalid refresh token")
	}
	return postgres.Get(actor.AsSystem(ctx, ticket.OrgID), db, func(tx *postgres.Tx) (Tokens, error) {
		s, err := postgres.One[Session](tx.Locked().Where("id = ? AND expires_at > ?", ticket.ID, tx.RealNow), errEnded)
		if err != nil {
			return Tokens{}, err
		}
		if ticket.Serial != s.Serial {
			if err := s.endAfterReuse(tx); err != nil {
				return Tokens{}, err
			}
			return Tokens{}, postgres.CommitAnyway(errEnded)
		}
		if s.StaffID != nil { // the organisation may have come to require a second factor
			if _, err := actorOf(tx, ticket.OrgID, s.ID); err != nil {
				return Tokens{}, err
			}
		}
		s.Serial, s.LastActiveAt, s.ExpiresAt = s.Serial+1, tx.RealNow, tx.RealNow.Add(idleLifetime)
		if err := tx.Rewrite(s); err != nil {
			return Tokens{}, err
		}
		return s.tokens(tx)
	})
}

// endAfterReuse ends a session whose refresh token was used twice, and audits that.
func (s *Session) endAfterReuse(tx *postgres.Tx) error {
	if err := tx.Delete(s).Error; err != nil {
		return fmt.Errorf("end the session: %w", err)
	}
	return audit.Record(tx, audit.Change{
		Entity: "session", Verb: "token_reused", ID: s.ID, CustomerID: postgres.IDOf(s.CustomerID),
	})
}
