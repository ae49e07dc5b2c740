package ui

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/kith-crm/kith/internal/base/colour"
)

const colourPath = "/assets/colours/"

// serveColour answers with the style sheet that its address names, so that no page needs an inline style.
func serveColour(c *gin.Context) {
	chosen, err := colour.Parse(strings.TrimSuffix(c.Param("name"), ".css"))
	if err != nil {
		c.Status(http.StatusNotFound)
		return
	}
	p := chosen.Palette()
	c.Header("Cache-Control", "public, max-age=86400")
	c.Data(http.StatusOK, "text/css; charset=utf-8", fmt.Appendf(nil,
		":root { --accent: %s; --fill: %s; --on-fill: %s; }\nhtml { border-top: 4px solid var(--fill); }\n",
		p.Ink, p.Fill, p.OnFill))
}

// look returns the addresses of the organisation's colour and logo, on the pages that its customers see.
func (c *Context) look() (colours, logo string) {
	if c.Org == nil || !c.Site.Narrow && !c.Site.ByLink {
		return "", ""
	}
	if c.Org.Colour != "" {
		colours = colourPath + strings.TrimPrefix(string(c.Org.Colour), "#") + ".css"
	}
	if c.Org.Logo != nil {
		logo = c.Org.Logo.Path
	}
	return colours, logo
}
