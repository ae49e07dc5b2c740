package sandbox_test

import (
	"testing"
	"time"

	"github.com/kith-crm/kith/test/kithtest"
)

type JSON = kithtest.JSON

const day = 24 * time.Hour

func TestMain(m *testing.M) { kithtest.Main(m) }
