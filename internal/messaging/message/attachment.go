package message

import (
	"context"
	"fmt"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/fault"
	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// attachmentAttempts is how often a mail waits for a file that cannot be made, before it leaves without it.
const attachmentAttempts = 5

// AttachmentKind names an Attacher. It is stored with messages, so it never changes.
type AttachmentKind string

// Attachment names a file that goes with a mail. The file is made when the mail leaves, so it says what is true by
// then, and is stored nowhere. Other channels carry no files.
type Attachment struct {
	Kind AttachmentKind `json:"kind"`
	// ID is that of the row from which the file is made.
	ID uuid.UUID `json:"id"`
}

// File is an attachment as it leaves. Some providers go by the ending of its name alone.
type File struct {
	Name        string `json:"name"`
	ContentType string `json:"content_type"`
	Content     []byte `json:"content"`
}

// An Attacher makes the file of a row, for a reader of a language. It runs as the system. If it returns a
// fault.NotFound, the mail leaves without the file.
type Attacher func(tx *postgres.Tx, id uuid.UUID, language text.Language) (File, error)

// attach makes a parcel's files. That takes a while, so it happens after the message's lock is released.
func (g *Gate) attach(ctx context.Context, p *parcel, attempts int) *Refusal {
	for _, attachment := range p.attachments {
		file, err := postgres.Get(ctx, g.DB, func(tx *postgres.Tx) (File, error) {
			attacher, known := g.Attachers[attachment.Kind]
			if !known {
				return File{}, fmt.Errorf("no attachment is of the kind %q", attachment.Kind)
			}
			return attacher(tx, attachment.ID, p.out.Language)
		})
		switch {
		case err == nil:
			p.out.Files = append(p.out.Files, file)
		case !fault.Has(err, fault.NotFound) && attempts < attachmentAttempts:
			return &Refusal{Reason: NoAttachment}
		}
	}
	return nil
}
