package app

import (
	"github.com/kith-crm/kith/internal/account"
	"github.com/kith-crm/kith/internal/audit"
	"github.com/kith-crm/kith/internal/billing"
	"github.com/kith-crm/kith/internal/booking"
	"github.com/kith-crm/kith/internal/catalog"
	"github.com/kith-crm/kith/internal/consent"
	"github.com/kith-crm/kith/internal/customer"
	"github.com/kith-crm/kith/internal/customfield"
	"github.com/kith-crm/kith/internal/datamap"
	"github.com/kith-crm/kith/internal/delivery"
	"github.com/kith-crm/kith/internal/device"
	"github.com/kith-crm/kith/internal/erasure"
	"github.com/kith-crm/kith/internal/export"
	"github.com/kith-crm/kith/internal/idempotency"
	"github.com/kith-crm/kith/internal/importer"
	"github.com/kith-crm/kith/internal/loyalty"
	"github.com/kith-crm/kith/internal/message"
	"github.com/kith-crm/kith/internal/org"
	"github.com/kith-crm/kith/internal/outbox"
	"github.com/kith-crm/kith/internal/payment"
	"github.com/kith-crm/kith/internal/picture"
	"github.com/kith-crm/kith/internal/provider"
	"github.com/kith-crm/kith/internal/ratelimit"
	"github.com/kith-crm/kith/internal/scan"
	"github.com/kith-crm/kith/internal/session"
	"github.com/kith-crm/kith/internal/staff"
	"github.com/kith-crm/kith/internal/tag"
	"github.com/kith-crm/kith/internal/vault"
	"github.com/kith-crm/kith/internal/verification"
	"github.com/kith-crm/kith/internal/wallet"
)

// DataMap joins every package's declarations. A package comes after those whose tables its own refer to.
var DataMap = datamap.Join(
	org.Data,
	catalog.Data,
	staff.Data,
	outbox.Data,
	ratelimit.Data,
	idempotency.Data,
	account.Data,
	tag.Data,
	customer.Data,
	customfield.Data,
	vault.Data,
	audit.Data,
	consent.Data,
	delivery.Data,
	device.Data,
	session.Data,
	billing.Data,
	wallet.Data,
	booking.Data,
	payment.Data,
	loyalty.Data,
	picture.Data,
	scan.Data,
	message.Data,
	provider.Data,
	verification.Data,
	export.Data,
	importer.Data,
	erasure.Data,
)
