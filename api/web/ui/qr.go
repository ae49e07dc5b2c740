package ui

import (
	"fmt"
	"strings"

	qr "github.com/piglig/go-qr"
)

// Code is a QR code as the path of an SVG image.
type Code struct {
	Size              int
	Path, Description string
}

// QR encodes a text, with the margin that scanners need.
func QR(description, content string) (*Code, error) {
	const margin = 4
	code, err := qr.EncodeText(content, qr.Medium)
	if err != nil {
		return nil, fmt.Errorf("encode a QR code: %w", err)
	}
	var path strings.Builder
	for y := range code.Size() {
		for x := range code.Size() {
			if code.Module(x, y) {
				fmt.Fprintf(&path, "M%d %dh1v1h-1z", x+margin, y+margin)
			}
		}
	}
	return &Code{Size: code.Size() + 2*margin, Path: path.String(), Description: description}, nil
}
