package invoice

import (
	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/base/text"
	"github.com/kith-crm/kith/internal/messaging/message"
	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Attachment is the kind of attachment that names an invoice or a credit note.
const Attachment message.AttachmentKind = "invoice"

// Attach is a message.Attacher. An invoice keeps the language in which it was issued.
func Attach(tx *postgres.Tx, id uuid.UUID, _ text.Language) (message.File, error) {
	file, err := Print(tx, id, "")
	if err != nil {
		return message.File{}, err
	}
	return message.File{Name: file.Name, ContentType: ContentType, Content: file.Content}, nil
}
