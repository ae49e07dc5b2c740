package platform_test

import (
	"context"
	"errors"
	"image"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/test/kithtest"
)

const profile = "/api/v1/customers/profile"

func TestRequestsThatWaitForOneRowStopNobodyElse(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t, "KITH_REQUEST_CONNECTIONS=3")
	k.RunAPI(t)
	org := k.NewOrg(t)
	jane, john, stranger := org.SignUp(), org.SignUp(), k.NewOrg(t).SignUp()
	unlock := k.LockCustomer(t, jane.ID)

	statuses := make(chan map[int]int, 1)
	go func() {
		statuses <- kithtest.AtOnce(20, func(int) *kithtest.Response {
			return jane.Put(profile, JSON{"first_name": "Janet"})
		})
	}()
	kithtest.Eventually(t, "requests that wait", func() bool {
		return k.Count(t, "pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'") >= 3
	})
	stranger.Get(profile).Is(200)
	jane.Get(profile).Is(200)
	john.Put(profile, JSON{"first_name": "John"}).Is(200)
	assert.Empty(t, statuses, "the others were answered while these still waited")

	unlock()
	assert.Equal(t, map[int]int{200: 20}, <-statuses)
}

func TestARequestGivesUpOnALockOrAConnection(t *testing.T) {
	t.Parallel()
	k := kithtest.Install(t, "KITH_REQUEST_WAIT=3s")
	k.RunAPI(t)
	jane := k.NewOrg(t).SignUp()
	unlock := k.LockCustomer(t, jane.ID)
	refused := jane.Put(profile, JSON{"first_name": "Janet"}).Is(503).Says("try again shortly")
	assert.NotEmpty(t, refused.Header.Get("Retry-After"))
	unlock()
	jane.Put(profile, JSON{"first_name": "Janet"}).Is(200)

	confined := postgres.NewShare(1).Confine(t.Context())
	require.NoError(t, k.App.DB.Tx(confined, func(*postgres.Tx) error {
		err := k.App.DB.Ping(postgres.RequestLimits(time.Millisecond, time.Second).Impose(confined))
		assert.True(t, fault.Has(err, fault.Unavailable), err)
		return nil
	}))
}

func TestStatementsAndIdleTransactionsAreEnded(t *testing.T) {
	org := kithtest.NewOrg(t)
	db := org.Kith.App.DB
	hasty := postgres.Limits{Wait: time.Minute, Lock: time.Second, Statement: 50 * time.Millisecond, Idle: time.Minute}
	err := db.Tx(hasty.Impose(asAdmin(org)), func(tx *postgres.Tx) error {
		return tx.Exec("SELECT pg_sleep(?)", 60).Error
	})
	assert.True(t, fault.Has(err, fault.Unavailable), err)

	hasty.Statement, hasty.Idle = time.Minute, 500*time.Millisecond
	err = db.Tx(hasty.Impose(asAdmin(org)), func(tx *postgres.Tx) error {
		pid, err := postgres.Value[int](tx.Raw("SELECT pg_backend_pid()"))
		if err != nil {
			return err
		}
		kithtest.Eventually(t, "the end of the session", func() bool {
			return org.Kith.Count(t, "pg_stat_activity WHERE pid = $1", pid) == 0
		})
		return nil
	})
	assert.True(t, fault.Has(err, fault.Unavailable), err)

	org.Tx(func(tx *postgres.Tx) error {
		limit, err := postgres.Value[string](tx.Raw("SELECT current_setting('statement_timeout')"))
		assert.Equal(t, "6h", limit, "background work is not held to a request's limits")
		return err
	})
}

func TestSlowWorkIsDoneOnceAndOutsideTheTransaction(t *testing.T) {
	org := kithtest.NewOrg(t)
	db, confined, runs := org.Kith.App.DB, postgres.NewShare(1).Confine(asAdmin(org)), 0
	require.NoError(t, db.Tx(confined, func(tx *postgres.Tx) error {
		require.NoError(t, tx.Direct(addTag, "before"))
		name, err := postgres.Outside(tx, "key", func(ctx context.Context) (string, error) {
			runs++
			return "computed", db.Ping(ctx) // needs the share's only connection
		})
		if err != nil {
			return err
		}
		return tx.Direct(addTag, name)
	}))
	assert.Equal(t, 1, runs)
	assert.Equal(t, []string{"before", "computed"}, tagsOf(org))

	failure := errors.New("no")
	require.ErrorIs(t, db.Tx(confined, func(tx *postgres.Tx) error {
		_, err := postgres.Outside(tx, "key", func(context.Context) (int, error) { return 0, failure })
		return err
	}), failure)
}

// withStorage returns an organisation whose S3 is a handler.
func withStorage(t *testing.T, storage http.HandlerFunc) *kithtest.Org {
	t.Parallel()
	server := httptest.NewServer(storage)
	t.Cleanup(server.Close)
	k := kithtest.Install(t, "KITH_S3_ENDPOINT="+server.URL, "KITH_DISKS="+t.TempDir())
	k.RunAPI(t)
	return k.NewOrg(t)
}

var smallPicture = kithtest.BlankPNG(image.Pt(8, 8), 8, false)

func TestAFrozenS3IsRefusedWith503(t *testing.T) {
	org := withStorage(t, func(http.ResponseWriter, *http.Request) { <-t.Context().Done() })
	jane := org.SignUp()
	assert.NotEmpty(t, jane.UploadPicture(smallPicture).Is(503).Says("File storage").Header.Get("Retry-After"))
	jane.Get(profile).Is(200)
	org.Get("/readyz").Is(200).Has(JSON{"status": "degraded", "s3": "down"})
}

func TestTheFullDiskOfS3ShowsInReadiness(t *testing.T) {
	org := withStorage(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			w.WriteHeader(http.StatusInsufficientStorage)
		}
	})
	org.Get("/readyz").Is(200).Has(JSON{"disk": "ok"})
	org.SignUp().UploadPicture(smallPicture).Is(503)
	org.Get("/readyz").Is(200).Has(JSON{"status": "degraded", "disk": "full"})
}

func TestTheFullDiskOfPostgreSQLShowsInReadiness(t *testing.T) {
	org := withStorage(t, func(http.ResponseWriter, *http.Request) {})
	org.Kith.Exec(t, `
		CREATE FUNCTION no_space() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
		CREATE TRIGGER no_space BEFORE INSERT ON customers EXECUTE FUNCTION no_space()`)
	org.TryCreate("customers", JSON{"given_name": "Jane", "email": kithtest.Email()}).Is(503)
	org.Get("/readyz").Is(200).Has(JSON{"status": "degraded", "disk": "full"})
}

func TestAPictureIsJudgedByWhatDecodingItTakes(t *testing.T) {
	jane := kithtest.NewOrg(t).SignUp()
	jane.UploadPicture(kithtest.BlankPNG(image.Pt(3700, 3700), 16, true)).Is(400).Says("too large for its encoding")
	jane.UploadPicture(kithtest.BlankPNG(image.Pt(600, 600), 16, true)).Is(200)

	// The headers of 7200×7200 pixels in full colour. Only the baseline one gets as far as its missing data.
	frame := "\x00\x11\x08\x1c\x20\x1c\x20\x03\x01\x11\x00\x02\x11\x01\x03\x11\x01\xff\xda\x00\x02"
	jane.UploadPicture([]byte("\xff\xd8\xff\xc2" + frame)).Is(400).Says("too large for its encoding")
	jane.UploadPicture([]byte("\xff\xd8\xff\xc0" + frame)).Is(400).Says("damaged")
}

func TestPatternsThatWouldTakeLongAreRefused(t *testing.T) {
	org := kithtest.NewOrg(t)
	field := func(pattern string) *kithtest.Response {
		return org.TryCreate("custom-fields", JSON{"label": kithtest.Unique(), "type": "textarea", "pattern": pattern})
	}
	field("(?:" + strings.Repeat("a?", 200) + "){1000}").Is(422).Says("too long to check")
	long := field(`^a{0,1000}`).Is(201).Text("data.id")
	for range 3 {
		field(`^a{0,1000}`).Is(201)
	}
	field(`^a{0,1000}`).Is(422).Says("too long to check")

	customer := func(length int) *kithtest.Response {
		return org.TryCreate("customers", JSON{
			"given_name": "Jane", "email": kithtest.Email(),
			"custom_entry_map": JSON{long: JSON{"value": strings.Repeat("a", length)}},
		})
	}
	customer(1000).Is(201)
	customer(20_000).Is(422).Says("at most")
}
