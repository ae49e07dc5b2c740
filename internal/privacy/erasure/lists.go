package erasure

import "github.com/kith-crm/kith/internal/platform/postgres"

// List has the erasures, newest first.
var List = postgres.Ordered[Erasure]("id DESC")

// Queue lists the open requests by their deadline, and then the others, newest first.
var Queue = postgres.Ordered[PrivacyRequest]("open DESC, CASE WHEN open THEN deadline_at END, created_at DESC, id")
