package consent

import "github.com/kith-crm/kith/internal/platform/postgres"

// TextList has every version of the terms and waivers, newest first.
var TextList = postgres.Ordered[Text]("id DESC")
