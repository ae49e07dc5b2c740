package platform_test

import (
	"testing"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestMain(m *testing.M) { kithtest.Main(m) }

type JSON = kithtest.JSON
