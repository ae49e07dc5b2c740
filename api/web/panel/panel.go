// Package panel keeps the names under which other modules draw Kith's charts and codes.
//
// Deprecated: use package ui.
package panel

import "github.com/kith-crm/kith/api/web/ui"

// Box is ui.Box.
type Box = ui.Box

// Chart is ui.Chart.
type Chart = ui.Chart

// Code is ui.Code.
type Code = ui.Code

// Column is ui.Column.
type Column = ui.Column

// HeatRow is ui.HeatRow.
type HeatRow = ui.HeatRow

// Label is ui.Label.
type Label = ui.Label

// The functions of package ui.
var (
	Bars    = ui.Bars
	HeatMap = ui.HeatMap
	OrNone  = ui.OrNone
	QR      = ui.QR
	Shares  = ui.Shares
)
