// Package web serves the pages: the admin under /admin and the customer portal under /portal.
// Package ui explains how a page is made.
package web

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/api/rest"
	"github.com/kith-crm/kith/api/web/admin"
	"github.com/kith-crm/kith/api/web/portal"
	"github.com/kith-crm/kith/api/web/ui"
)

// Register adds the pages.
func Register(router *rest.Router) {
	ui.ServeAssets(router.Engine)
	router.Engine.GET("/", func(c *gin.Context) { c.Redirect(http.StatusSeeOther, "/admin") })
	admin.Register(router)
	portal.Register(router)
}
