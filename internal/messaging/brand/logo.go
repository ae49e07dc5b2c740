package brand

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/color"
	"image/png"

	"github.com/disintegration/imaging"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/tenant/org"
)

// logoBox is sharp in print at the size that invoices give it.
var logoBox = image.Pt(660, 220)

// PrepareLogo turns a JPEG or PNG file into a PNG. A transparent logo is put on a plate, white or else dark, since it
// would otherwise vanish in a dark mail program or on paper.
func PrepareLogo(ctx context.Context, file []byte) (Prepared, error) {
	logo, err := picture.Fit(ctx, file, logoBox)
	if err != nil {
		return Prepared{}, err
	}
	if !logo.Opaque() {
		plate, visible := plateFor(logo)
		if !visible {
			return Prepared{}, fault.Field("picture", "The image is wholly transparent.")
		}
		size := logo.Bounds().Size()
		margin := size.Y/4 + 2
		logo = imaging.OverlayCenter(imaging.New(size.X+margin, size.Y+margin, plate), logo, 1)
	}
	var out bytes.Buffer
	if err := png.Encode(&out, logo); err != nil {
		return Prepared{}, fmt.Errorf("encode the logo: %w", err)
	}
	return Prepared{logo.Bounds().Size(), out.Bytes()}, nil
}

// plateFor returns a dark colour for a logo that is nearly white, and otherwise white.
func plateFor(logo *image.NRGBA) (plate color.Color, visible bool) {
	const nearlyWhite = 225
	var light, weight int
	for i := 0; i < len(logo.Pix); i += 4 {
		red, green, blue, alpha := int(logo.Pix[i]), int(logo.Pix[i+1]), int(logo.Pix[i+2]), int(logo.Pix[i+3])
		light, weight = light+alpha*(3*red+6*green+blue)/10, weight+alpha
	}
	if light > nearlyWhite*weight {
		return color.Gray{Y: 0x26}, true
	}
	return color.White, weight > 0
}

// SetLogo replaces the organisation's logo.
func SetLogo(tx *postgres.Tx, p Prepared) (*org.Logo, error) {
	i := &Image{ID: postgres.NewID(), Logo: true, Width: p.size.X, Height: p.size.Y}
	path := Path + tx.Actor.OrgID.String() + "/" + LogoName + "?v=" + i.ID.String()
	logo := &org.Logo{ID: i.ID, Path: path, Width: i.Width, Height: i.Height}
	if err := replaceLogo(tx, logo); err != nil {
		return nil, err
	}
	if err := tx.Create(i).Error; err != nil {
		return nil, fmt.Errorf("store the logo: %w", err)
	}
	return logo, storeFile(tx, i.ID, p.content)
}

// RemoveLogo leaves the organisation's name in the logo's place.
func RemoveLogo(tx *postgres.Tx) error { return replaceLogo(tx, nil) }

func replaceLogo(tx *postgres.Tx, logo *org.Logo) error {
	if err := org.SetLogo(tx, logo); err != nil {
		return err
	}
	return tx.Exec("DELETE FROM images WHERE logo").Error
}

type logoKey struct{}

// LogoFile returns the PNG of the organisation's logo, whoever asks, or ErrNotFound.
func LogoFile(tx *postgres.Tx) ([]byte, error) {
	return postgres.Memo(tx, logoKey{}, func() (content []byte, err error) {
		err = tx.AsSystem(func() error {
			content, err = readFile(tx.Raw("SELECT content FROM image_files JOIN images USING (org_id, id) WHERE logo"))
			return err
		})
		return content, err
	})
}
