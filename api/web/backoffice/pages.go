package backoffice

import "github.com/kith-crm/kith/api/web/ui"

// Register adds the pages.
func Register(*ui.Site) {}
