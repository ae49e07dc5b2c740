package sandbox_test

import (
	"testing"
	"time"

	"github.com/kith-crm/kith/test/kithtest"
)

type JSON = kithtest.JSON

const day = 24 * time.Hour

func TestMain(m *testing.M) { kithtest.Main(m) }

func skip(org *kithtest.Org, days int) {
	org.Kith.Exec(org.T, "UPDATE sandbox_clocks SET ahead_microseconds = ahead_microseconds + $1 WHERE org_id = $2",
		(time.Duration(days) * day).Microseconds(), org.OrgID)
}
