package loyalty

import (
	"cmp"
	"context"
	"net/http"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/marketing/loyalty"
	"github.com/kith-crm/kith/internal/marketing/loyaltyprofile"
	"github.com/kith-crm/kith/internal/people/consent"
	"github.com/kith-crm/kith/internal/people/customer"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/privacy/erasure"
	"github.com/kith-crm/kith/internal/privacy/export"
)

type userPath struct {
	UserID string `path:"userId" doc:"The customer's external ID, or Kith's own"`
}

type userRequest[B any] struct {
	UserID string `path:"userId"`
	Body   B
}

func (h handlers) profileRoutes(s rest.Surface) {
	const path = "/v1/profiles/users/{userId}"
	rest.Transact(s, rest.Route{
		ID: "getUserProfile", Method: http.MethodGet, Path: path, Roles: actor.Desk, Summary: "Get a profile",
	}, getProfile)
	rest.Transact(s, rest.Route{
		ID:      "updateUserProfile",
		Method:  http.MethodPut,
		Path:    path,
		Roles:   actor.Desk,
		Summary: "Change some fields of a profile",
	}, updateProfile)
	rest.Handle(s, rest.Route{
		ID:      "deleteUserProfile",
		Method:  http.MethodDelete,
		Path:    path,
		Roles:   actor.Admins,
		Also:    []int{http.StatusAccepted},
		Summary: "Hide a customer and erase them after the grace period, or at once",
	}, h.deleteProfile)
	rest.Handle(s, rest.Route{
		ID:      "exportUserProfile",
		Method:  http.MethodPost,
		Path:    path + "/export",
		Roles:   actor.Admins,
		Summary: "Export a customer's data",
	}, h.exportProfile)
	rest.Transact(s, rest.Route{
		ID:      "recordUserConsent",
		Method:  http.MethodPost,
		Path:    path + "/consent",
		Roles:   actor.Desk,
		Summary: "Record a consent or its withdrawal",
	}, recordConsent)
}

func getProfile(tx *postgres.Tx, in *userPath) (*reply[loyaltyprofile.Document], error) {
	c, err := loyaltyprofile.Find(tx, in.UserID)
	if err != nil {
		return nil, err
	}
	return succeed(loyaltyprofile.Read(tx, c))
}

func updateProfile(tx *postgres.Tx, in *userRequest[loyaltyprofile.Document]) (*reply[loyaltyprofile.Document], error) {
	c, err := loyaltyprofile.Find(tx, in.UserID)
	if err != nil {
		return nil, err
	}
	c, err = loyaltyprofile.Update(tx, c.ID, in.Body)
	if err != nil {
		return nil, err
	}
	return succeed(loyaltyprofile.Read(tx, c))
}

type deletionRequest struct {
	UserID string `path:"userId"`
	Hard   bool   `query:"hard" doc:"Erase at once, also during the grace period; 202 if that takes more than 10 seconds"`
}

type deletion struct {
	Message   string    `json:"message"`
	UserID    string    `json:"userId"`
	DeletedAt string    `json:"deletedAt"`
	ErasureID uuid.UUID `json:"erasureId"`
}

func (h handlers) deleteProfile(
	ctx context.Context, in *deletionRequest,
) (*rest.StatusResponse[envelope[deletion]], error) {
	e, err := postgres.Get(ctx, h.DB, func(tx *postgres.Tx) (*erasure.Erasure, error) {
		return h.requestErasure(tx, in)
	})
	if err != nil {
		return nil, err
	}
	status := http.StatusOK
	if in.Hard && !h.Erasures.Await(ctx, e.ID) {
		status = http.StatusAccepted
	}
	return &rest.StatusResponse[envelope[deletion]]{Status: status, Body: envelope[deletion]{
		Success: true,
		Data: deletion{
			Message:   "User profile deleted successfully",
			UserID:    in.UserID,
			DeletedAt: loyaltyprofile.Timestamp(e.CreatedAt),
			ErasureID: e.ID,
		},
	}}, nil
}

// requestErasure starts an erasure.
// A hard deletion also finds a customer who is already hidden, and ends their grace period.
func (h handlers) requestErasure(tx *postgres.Tx, in *deletionRequest) (*erasure.Erasure, error) {
	c, err := loyaltyprofile.Find(tx, in.UserID)
	if in.Hard && fault.Has(err, fault.NotFound) {
		return hastenErasure(tx, in.UserID, err)
	}
	if err != nil {
		return nil, err
	}
	return h.Erasures.Request(tx, erasure.Request{CustomerID: c.ID, Immediate: in.Hard})
}

func hastenErasure(tx *postgres.Tx, userID string, notFound error) (*erasure.Erasure, error) {
	waiting, err := erasure.Awaiting(tx, userID)
	if fault.Has(err, fault.NotFound) {
		return nil, notFound
	}
	if err != nil {
		return nil, err
	}
	return waiting, erasure.Hasten(tx, waiting.ID)
}

type exportOptions struct {
	Format              string `json:"format,omitempty" doc:"json, the default, or csv"`
	IncludeTransactions *bool  `json:"includeTransactions,omitempty" doc:"True by default"`
	IncludeActivity     *bool  `json:"includeActivity,omitempty" doc:"True by default"`
}

type exportRequest struct {
	UserID string `path:"userId"`
	Body   *exportOptions
}

type exportReceipt struct {
	ExportID    uuid.UUID `json:"exportId"`
	UserID      string    `json:"userId"`
	Status      string    `json:"status" enum:"completed,processing,failed"`
	DownloadURL string    `json:"downloadUrl" doc:"Good for one download"`
	ExpiresAt   string    `json:"expiresAt"`
	CreatedAt   string    `json:"createdAt"`
}

func (h handlers) exportProfile(ctx context.Context, in *exportRequest) (*reply[exportReceipt], error) {
	asked := cmp.Or(in.Body, new(exportOptions))
	format, err := text.OneOf("format", "json", "csv")(cmp.Or(asked.Format, "json"))
	if err != nil {
		return nil, err
	}
	c, err := postgres.Get(ctx, h.DB, func(tx *postgres.Tx) (*customer.Customer, error) {
		return loyaltyprofile.Find(tx, in.UserID)
	})
	if err != nil {
		return nil, err
	}
	e, link, err := h.Exports.RequestWith(ctx, c.ID, export.Options{
		Loyalty:             true,
		CSV:                 format == "csv",
		WithoutTransactions: !*cmp.Or(asked.IncludeTransactions, new(true)),
		WithoutActivity:     !*cmp.Or(asked.IncludeActivity, new(true)),
	})
	if err != nil {
		return nil, err
	}
	status := "failed"
	switch e.Status {
	case export.Ready:
		status = "completed"
	case export.Building:
		status = "processing"
	}
	return succeed(exportReceipt{
		ExportID:    e.ID,
		UserID:      in.UserID,
		Status:      status,
		DownloadURL: link,
		ExpiresAt:   loyaltyprofile.Timestamp(e.ExpiresAt),
		CreatedAt:   loyaltyprofile.Timestamp(e.CreatedAt),
	}, nil)
}

type consentDecision struct {
	ConsentType consent.Purpose  `json:"consentType" doc:"marketing, newsletter, analytics or data_processing"`
	Granted     *bool            `json:"granted"`
	Metadata    loyalty.Metadata `json:"metadata,omitempty"`
}

type recordedConsent struct {
	UserID      string           `json:"userId"`
	ConsentType consent.Purpose  `json:"consentType"`
	Granted     bool             `json:"granted"`
	RecordedAt  string           `json:"recordedAt"`
	Metadata    loyalty.Metadata `json:"metadata"`
}

func recordConsent(tx *postgres.Tx, in *userRequest[consentDecision]) (*reply[recordedConsent], error) {
	if in.Body.Granted == nil {
		return nil, fault.Field("granted", "granted is required")
	}
	parsePurpose := text.OneOf("consentType",
		consent.Marketing, consent.Newsletter, consent.Analytics, consent.DataProcessing)
	purpose, err := parsePurpose(in.Body.ConsentType)
	if err != nil {
		return nil, err
	}
	if err := in.Body.Metadata.Check(); err != nil {
		return nil, err
	}
	c, err := loyaltyprofile.Find(tx, in.UserID)
	if err != nil {
		return nil, err
	}
	d, err := consent.Decide(tx, c.ID, "loyalty_api", purpose, *in.Body.Granted,
		consent.Evidence{Metadata: in.Body.Metadata})
	if err != nil {
		return nil, err
	}
	if in.Body.Metadata == nil {
		in.Body.Metadata = loyalty.Metadata{}
	}
	return succeed(recordedConsent{
		UserID:      in.UserID,
		ConsentType: purpose,
		Granted:     d.Granted,
		RecordedAt:  loyaltyprofile.Timestamp(d.DecidedAt),
		Metadata:    in.Body.Metadata,
	}, nil)
}
