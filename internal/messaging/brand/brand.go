// Package brand keeps an organisation's logo and the pictures in its mail. Anyone who has their address can see them.
package brand

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"strings"
	"time"

	"github.com/disintegration/imaging"
	"github.com/google/uuid"
	"gorm.io/gorm"

	"github.com/kith-crm/kith/internal/base/actor"
	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/people/picture"
	"github.com/kith-crm/kith/internal/platform/audit"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Data declares the package's tables.
var Data = datamap.Map{Tables: []datamap.Table{
	datamap.Impersonal("images", "the organisation's logo, and the pictures that it publishes in its mail"),
	datamap.Impersonal("image_files", "the content of those images"),
}}

const (
	// Path is where images are served. The organisation's ID follows it, and then the image's or LogoName.
	Path = "/images/"
	// LogoName stands for whichever logo the organisation has, so that old mail shows a new one.
	LogoName = "logo"
	// MaxPictures is how many an organisation can have.
	MaxPictures = 500
)

// pictureBox is twice the width of a mail's body, for sharp screens.
var pictureBox = image.Pt(1072, 2144)

// ErrNotFound means that there is no such image, or no longer.
var ErrNotFound = fault.New(fault.NotFound, "Picture not found")

// Image is a picture for mail, or a logo.
type Image struct {
	ID        uuid.UUID `json:"-"`
	Logo      bool      `json:"-"`
	Width     int       `json:"width"`
	Height    int       `json:"height"`
	CreatedAt time.Time `json:"created_at"`
}

// Pictures lists the images that are no logo, the newest first.
var Pictures = postgres.Ordered[Image]("id DESC").Where("NOT logo")

var rows = audit.Rows[Image]{
	Entity: "picture", Missing: ErrNotFound,
	IDs: func(i *Image) (uuid.UUID, uuid.UUID) { return i.ID, uuid.Nil },
}

// Path returns where the picture is served, which is also what Markdown names it by.
func (i *Image) Path(orgID uuid.UUID) string { return Path + orgID.String() + "/" + i.ID.String() }

// Prepared is an upload that is ready to be stored. Only pixels carry over, so no metadata does.
type Prepared struct {
	size    image.Point
	content []byte
}

// PreparePicture makes a JPEG or PNG file fit for mail. That takes a while, so it comes before the transaction.
func PreparePicture(ctx context.Context, file []byte) (Prepared, error) {
	fitted, err := picture.Fit(ctx, file, pictureBox)
	if err != nil {
		return Prepared{}, err
	}
	size := fitted.Bounds().Size()
	opaque := imaging.Overlay(imaging.New(size.X, size.Y, color.White), fitted, image.Point{}, 1)
	var out bytes.Buffer
	if err := jpeg.Encode(&out, opaque, &jpeg.Options{Quality: 82}); err != nil {
		return Prepared{}, fmt.Errorf("encode the picture: %w", err)
	}
	return Prepared{size, out.Bytes()}, nil
}

// AddPicture stores a picture for mail.
func AddPicture(tx *postgres.Tx, p Prepared) (*Image, error) {
	count, err := postgres.Count(tx.Model(&Image{}).Where("NOT logo"))
	if err != nil {
		return nil, fmt.Errorf("count the pictures: %w", err)
	}
	if count >= MaxPictures {
		return nil, fault.New(fault.Conflict, "There can be %d pictures. Remove one first", MaxPictures)
	}
	i := &Image{ID: postgres.NewID(), Width: p.size.X, Height: p.size.Y}
	if err := rows.Create(tx, i); err != nil {
		return nil, err
	}
	return i, storeFile(tx, i.ID, p.content)
}

func storeFile(tx *postgres.Tx, id uuid.UUID, content []byte) error {
	return tx.Exec("INSERT INTO image_files (id, content) VALUES (?, ?)", id, postgres.Bytes(content)).Error
}

// RemovePicture deletes a picture, unless a template shows it. Mail that has left shows its description from then on.
func RemovePicture(tx *postgres.Tx, id uuid.UUID) error {
	if _, err := Pictures.One(tx, id, ErrNotFound); err != nil {
		return err
	}
	users, err := postgres.Values[string](tx.Raw(
		"SELECT name FROM message_templates WHERE strpos(wording::text, ?) > 0 ORDER BY name LIMIT 5", id.String()))
	if err != nil {
		return fmt.Errorf("look for users of the picture: %w", err)
	}
	if len(users) > 0 {
		return fault.New(fault.Conflict, "This is still used by: %s", strings.Join(users, ", "))
	}
	return rows.Delete(tx, id)
}

// Open returns the file that the two parts of an image's path name.
func Open(ctx context.Context, db *postgres.DB, organisation, name string) ([]byte, error) {
	orgID, err := uuid.Parse(organisation)
	if err != nil || orgID == uuid.Nil {
		return nil, ErrNotFound
	}
	return postgres.Get(actor.AsSystem(ctx, orgID), db, func(tx *postgres.Tx) ([]byte, error) {
		if name == LogoName {
			return LogoFile(tx)
		}
		id, err := uuid.Parse(name)
		if err != nil {
			return nil, ErrNotFound
		}
		return readFile(tx.Raw("SELECT content FROM image_files WHERE id = ?", id))
	})
}

func readFile(query *gorm.DB) ([]byte, error) {
	file, err := postgres.One[struct{ Content []byte }](query, ErrNotFound)
	if err != nil {
		return nil, err
	}
	return file.Content, nil
}
