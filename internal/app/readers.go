package app

import (
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/platform/event"
)

// Readers are given events by the worker.
var Readers = []event.Reader{automation.Reader, loyalty.Reader}
