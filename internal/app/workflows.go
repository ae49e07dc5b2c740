package app

import (
	"github.com/kith-crm/kith/internal/app/sandbox"
	"github.com/kith-crm/kith/internal/marketing/analytics"
	"github.com/kith-crm/kith/internal/marketing/automation"
	"github.com/kith-crm/kith/internal/marketing/bulk"
	"github.com/kith-crm/kith/internal/marketing/campaign"
	"github.com/kith-crm/kith/internal/marketing/segment"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/messaging/verification"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/document"
	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/internal/platform/outbox"
	"github.com/kith-crm/kith/internal/platform/webhook"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/export"
	"github.com/kith-crm/kith/internal/privacy/merge"
	"github.com/kith-crm/kith/internal/sales/bank"
	"github.com/kith-crm/kith/internal/sales/booking"
	"github.com/kith-crm/kith/internal/sales/checkout"
	"github.com/kith-crm/kith/internal/sales/membership"
	"github.com/kith-crm/kith/internal/transfer/importer"
	"github.com/kith-crm/kith/internal/transfer/listexport"
)

// Workflows are all that a transaction can start. The reconciler finds a lost run's task queue here.
var Workflows = []outbox.Declaration{
	outbox.Declaration(sandbox.Workflow),
	outbox.Declaration(automation.Workflow),
	outbox.Declaration(bulk.Workflow),
	outbox.Declaration(campaign.Workflow),
	outbox.Declaration(segment.Workflow),
	outbox.Declaration(message.BatchWorkflow),
	outbox.Declaration(message.Workflow),
	outbox.Declaration(verification.ContactChangeWorkflow),
	outbox.Declaration(verification.LoginCodeWorkflow),
	outbox.Declaration(consent.OptInWorkflow),
	outbox.Declaration(document.RemovalWorkflow),
	outbox.Declaration(picture.Workflow),
	outbox.Declaration(webhook.Workflow),
	outbox.Declaration(erasure.Workflow),
	outbox.Declaration(erasure.OutsideWorkflow),
	outbox.Declaration(export.Workflow),
	outbox.Declaration(merge.DuplicateWorkflow),
	outbox.Declaration(merge.Workflow),
	outbox.Declaration(checkout.PaymentWorkflow),
	outbox.Declaration(checkout.MethodWorkflow),
	outbox.Declaration(checkout.FetchWorkflow),
	outbox.Declaration(bank.Workflow),
	outbox.Declaration(booking.ReminderWorkflow),
	outbox.Declaration(booking.WaitingWorkflow),
	outbox.Declaration(analytics.Workflow),
	outbox.Declaration(membership.Workflow),
	outbox.Declaration(importer.Workflow),
	outbox.Declaration(listexport.Workflow),
}
