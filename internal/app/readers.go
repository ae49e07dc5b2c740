package app

import (
	"github.com/kith-crm/kith/internal/automation"
	"github.com/kith-crm/kith/internal/event"
	"github.com/kith-crm/kith/internal/loyalty"
)

// Readers are given events by the worker.
var Readers = []event.Reader{automation.Reader, loyalty.Reader}
