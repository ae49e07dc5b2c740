package invoice

import (
	"bytes"
	"errors"

	"codeberg.org/go-pdf/fpdf"

	"github.com/kith-crm/kith/internal/messaging/brand"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// brand takes the organisation's colour, and draws its logo above the issuer.
func (p *page) brand(tx *postgres.Tx) error {
	const top, widest, highest = 14, 60, 18 // in millimetres
	o, err := org.Current(tx)
	if err != nil {
		return err
	}
	if o.Colour != "" {
		p.ink = o.Colour.Palette().Ink.RGB()
	}
	if o.Logo == nil {
		return nil
	}
	content, err := brand.LogoFile(tx)
	if errors.Is(err, brand.ErrNotFound) {
		return nil // it has just been removed
	}
	if err != nil {
		return err
	}
	format, height := fpdf.ImageOptions{ImageType: "PNG"}, float64(o.Logo.HeightWithin(widest, highest))
	p.RegisterImageOptionsReader(brand.LogoName, format, bytes.NewReader(content))
	p.ImageOptions(brand.LogoName, left, top, 0, height, false, format, 0, "")
	p.SetY(top + height + 4)
	return nil
}
