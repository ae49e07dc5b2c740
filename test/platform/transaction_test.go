package platform_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

const addTag = "INSERT INTO tags (id, name, set_name, created_at) VALUES (gen_random_uuid(), $1, '', now())"

func asAdmin(org *kithtest.Org) context.Context {
	return actor.With(org.T.Context(), actor.Actor{OrgID: org.Credentials.OrgID, Role: actor.Admin})
}

func tagsOf(org *kithtest.Org) []string {
	return kithtest.Query[string](org.T, org.Kith, "SELECT name FROM tags WHERE org_id = $1 ORDER BY name", org.OrgID)
}

func TestAHeldStatementThatFailsRollsEverythingBack(t *testing.T) {
	org := kithtest.NewOrg(t)
	for name, after := range map[string]func(*postgres.Tx){
		"at the commit":           func(*postgres.Tx) {},
		"unheeded, in a write":    func(tx *postgres.Tx) { _ = tx.Direct(addTag, "later") },
		"unheeded, in GORM's own": func(tx *postgres.Tx) { _ = tx.Table("tags").Count(new(int64)) },
	} {
		err := org.Kith.App.DB.Tx(asAdmin(org), func(tx *postgres.Tx) error {
			require.NoError(t, tx.Direct(addTag, "earlier"))
			require.NoError(t, tx.Later(addTag, nil))
			after(tx)
			return nil
		})
		require.ErrorContains(t, err, "23502", name)
		assert.Empty(t, tagsOf(org), name)
	}
}

func TestNothingRunsOutsideATransactionThatNeverBegan(t *testing.T) {
	org := kithtest.NewOrg(t)
	key := kithtest.Unique()
	err := org.Kith.App.DB.Tx(asAdmin(org), func(tx *postgres.Tx) error {
		require.Error(t, tx.Direct("SELECT no_such_function($1)", 1)) // fails to be prepared, so the BEGIN stays unsent
		_ = tx.Direct("SELECT use_rate($1, 1, now(), now() + '1h')", []byte(key))
		_ = tx.Raw("SELECT used FROM use_rate(?, 1, now(), now() + '1h')", postgres.Bytes(key)).Row().Scan(new(int))
		return nil
	})
	require.Error(t, err)
	assert.Zero(t, org.Kith.Count(t, "rate_limits WHERE key = $1", []byte(key)))
}

func TestAFailedAttemptTakesItsHeldStatementsAndRightsWithIt(t *testing.T) {
	org := kithtest.NewOrg(t)
	require.NoError(t, org.Kith.App.DB.Tx(asAdmin(org), func(tx *postgres.Tx) error {
		require.NoError(t, tx.Later(addTag, "before"))
		require.Error(t, tx.Try(func() error {
			require.NoError(t, tx.Try(func() error { return tx.Later(addTag, "nested") }))
			return errors.New("no")
		}))
		require.Error(t, tx.Try(func() error {
			return tx.AsSystem(func() error {
				require.NoError(t, tx.Later(addTag, "elevated"))
				return tx.Direct(addTag, nil)
			})
		}))
		role, err := postgres.Value[actor.Role](tx.Raw("SELECT actor_role()"))
		require.NoError(t, err)
		assert.Equal(t, actor.Admin, role)
		return tx.Try(func() error { return tx.Later(addTag, "kept") })
	}))
	assert.Equal(t, []string{"before", "kept"}, tagsOf(org))
}

func TestAShareKeepsItsOwnWaitingAndNobodyElse(t *testing.T) {
	org := kithtest.NewOrg(t)
	db, confined := org.Kith.App.DB, postgres.NewShare(1).Confine(asAdmin(org))
	nothing := func(*postgres.Tx) error { return nil }
	require.NoError(t, db.Tx(confined, func(*postgres.Tx) error {
		waiting, giveUp := context.WithCancel(confined)
		outcome := make(chan error)
		go func() { outcome <- db.Tx(waiting, nothing) }()
		err := db.Tx(asAdmin(org), nothing)
		giveUp()
		assert.ErrorIs(t, <-outcome, context.Canceled)
		return err
	}))
	require.NoError(t, db.Tx(confined, nothing))
}
