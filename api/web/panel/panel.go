// Package panel keeps the names under which other modules draw Kith's charts and codes.
//
// Deprecated: use package ui.
package panel

import "github.com/kith-crm/kith/api/web/ui"

// The types of package ui.
type (
	Box     = ui.Box
	Chart   = ui.Chart
	Code    = ui.Code
	Column  = ui.Column
	HeatRow = ui.HeatRow
	Label   = ui.Label
)

// The functions of package ui.
var (
	Bars    = ui.Bars
	HeatMap = ui.HeatMap
	OrNone  = ui.OrNone
	QR      = ui.QR
	Shares  = ui.Shares
)
