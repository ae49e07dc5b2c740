package ui

import (
	"fmt"
	"math"
)

// Chart is a drawing of boxes and labels. Its colours are classes, since pages may not carry styles.
type Chart struct {
	Width, Height float64
	Description   string
	Boxes         []Box
	Labels        []Label
	Legend        []string // the series, whose classes are series-0 and on
}

// Box is a rectangle, with the text that shows under the pointer.
type Box struct {
	X, Y, Width, Height float64
	Class, Title        string
}

// Label is a text in a chart.
type Label struct {
	X, Y        float64
	Class, Text string
}

// Column is a bar with a value for each series.
type Column struct {
	Label  string
	Values []int64
}

const chartWidth = 560

// Bars draws stacked columns.
func Bars(description string, series []string, columns []Column) *Chart {
	const left, top, plot, lines, mostLabels = 44.0, 10.0, 200.0, 4, 12
	c := &Chart{Width: chartWidth, Height: top + plot + 24, Description: description, Legend: series}
	var highest int64
	for _, column := range columns {
		var sum int64
		for _, value := range column.Values {
			sum += value
		}
		highest = max(highest, sum)
	}
	step := roundStep(float64(highest) / lines)
	for line := range lines + 1 {
		y := top + plot - plot*float64(line)/lines
		c.Boxes = append(c.Boxes, Box{X: left, Y: y, Width: chartWidth - left, Height: 1, Class: "rule"})
		c.Labels = append(
			c.Labels,
			Label{X: left - 6, Y: y + 4, Class: "end", Text: fmt.Sprintf("%.0f", step*float64(line))},
		)
	}
	slot := (chartWidth - left) / float64(max(len(columns), 1))
	for i, column := range columns {
		x, y := left+slot*float64(i), top+plot
		for n, value := range column.Values {
			height := plot * float64(value) / (step * lines)
			y -= height
			c.Boxes = append(c.Boxes, Box{
				X: x + slot*0.15, Y: y, Width: slot * 0.7, Height: height,
				Class: fmt.Sprint("series-", n), Title: fmt.Sprintf("%s, %s: %d", column.Label, series[n], value),
			})
		}
		if every := (len(columns) + mostLabels - 1) / mostLabels; i%every == 0 {
			// A phone has room for half of them.
			class := "middle" + When(len(columns) > mostLabels/2 && i/every%2 == 1, " wide-only")
			c.Labels = append(c.Labels, Label{X: x + slot/2, Y: top + plot + 17, Class: class, Text: column.Label})
		}
	}
	return c
}

// roundStep returns the first of 1, 2, 3, 4, 5, 10, 20 and so on that is at least least.
func roundStep(least float64) float64 {
	magnitude := math.Pow(10, math.Floor(math.Log10(max(least, 1))))
	step := math.Ceil(max(least, 1) / magnitude)
	if step > 5 {
		step = 10
	}
	return step * magnitude
}

// HeatRow is a line of percentages.
type HeatRow struct {
	Label    string
	Percents []float64
}

// HeatMap draws rows of percentages, darker where they are higher, under columns that count from 0.
func HeatMap(description string, rows []HeatRow) *Chart {
	const left, line, columns, shades = 104.0, 20.0, 12, 5
	const slot = (chartWidth - left) / columns
	c := &Chart{Width: chartWidth, Height: line * float64(len(rows)+1), Description: description}
	for n := range columns {
		c.Labels = append(c.Labels, Label{X: left + slot*(float64(n)+0.5), Y: 13, Class: "middle", Text: fmt.Sprint(n)})
	}
	for i, row := range rows {
		y := line * float64(i+1)
		c.Labels = append(c.Labels, Label{X: left - 6, Y: y + 13, Class: "end", Text: row.Label})
		for n, percent := range row.Percents[:min(len(row.Percents), columns)] {
			x, shade := left+slot*float64(n), fmt.Sprint("heat-", min(int(percent*shades/100), shades-1))
			c.Boxes = append(c.Boxes, Box{
				X: x, Y: y, Width: slot - 2, Height: line - 2,
				Class: shade, Title: fmt.Sprintf("%s, +%d: %.0f%%", row.Label, n, percent),
			})
			c.Labels = append(
				c.Labels,
				Label{X: x + slot/2 - 1, Y: y + 13, Class: "middle on-" + shade, Text: fmt.Sprintf("%.0f", percent)},
			)
		}
	}
	return c
}

// Shares draws one bar that is divided among the series.
func Shares(description string, series []string, values ...int64) *Chart {
	const height = 18
	c := &Chart{Width: chartWidth, Height: height, Description: description, Legend: series}
	var total int64
	for _, value := range values {
		total += value
	}
	if total == 0 {
		return nil
	}
	x := 0.0
	for n, value := range values {
		width := chartWidth * float64(value) / float64(total)
		c.Boxes = append(
			c.Boxes,
			Box{X: x, Width: width, Height: height, Class: fmt.Sprint("series-", n), Title: series[n]},
		)
		x += width
	}
	return c
}
