package session

import (
	"context"
	"time"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/keyring"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

const (
	cookiePurpose = "session cookie"
	// CookieLifetime is how long a browser stays logged in without a visit.
	CookieLifetime = idleLifetime
)

func hourOf(t time.Time) uint32 { return uint32(t.Unix() / 3600) } //nolint:gosec // fits for 490,000 years

// Cookie returns what a browser presents for a session. It carries the hour in which it was made.
func Cookie(db *postgres.DB, orgID, sessionID uuid.UUID) string {
	return db.Keys.Issue(cookiePurpose, keyring.Ticket{OrgID: orgID, ID: sessionID, Serial: hourOf(db.Clock.Now())})
}

// AuthenticateCookie returns who a cookie acts as, with the role that they have right now. Once an hour it
// prolongs the session and returns a renewed cookie. The old one keeps working, so tabs cannot race.
func AuthenticateCookie(
	ctx context.Context,
	db *postgres.DB,
	cookie string,
) (who actor.Actor, renewed string, err error) {
	ticket, ok := db.Keys.Redeem(cookiePurpose, cookie)
	if !ok {
		return who, "", errEnded
	}
	who, err = actorOf(db.Unscoped(ctx), ticket.OrgID, ticket.ID)
	if err != nil || ticket.Serial == hourOf(db.Clock.Now()) {
		return who, "", err
	}
	err = db.Tx(actor.AsSystem(ctx, ticket.OrgID), func(tx *postgres.Tx) error {
		result := tx.Exec("UPDATE sessions SET last_active_at = ?, expires_at = ? WHERE id = ? AND expires_at > ?",
			tx.RealNow, tx.RealNow.Add(idleLifetime), ticket.ID, tx.RealNow)
		if result.Error != nil {
			return result.Error
		}
		if result.RowsAffected == 0 {
			return errEnded
		}
		return nil
	})
	if err != nil {
		return who, "", err
	}
	return who, Cookie(db, ticket.OrgID, ticket.ID), nil
}
