// Package web_test uses the admin and the portal as people do: in Chromium, and over plain HTTP.
package web_test

import (
	"testing"

	"github.com/kith-crm/kith/test/kithtest"
)

func TestMain(m *testing.M) { kithtest.Main(m) }
