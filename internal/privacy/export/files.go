package export

import (
	"errors"

	"github.com/google/uuid"

	"github.com/kith-crm/kith/internal/platform/blob"
	"github.com/kith-crm/kith/internal/platform/datamap"
	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/platform/vault"
)

// maxFileBytes bounds the files of one export, which is built in memory.
const maxFileBytes = 30 << 20

// file is the content of a document or a picture, whose row has the same ID.
type file struct {
	ID      uuid.UUID `json:"id"`
	Content []byte    `json:"base64,omitempty"`
	Missing string    `json:"missing,omitempty"`
}

func (s *Service) files(tx *postgres.Tx, customerID uuid.UUID, room *int64) ([]file, error) {
	files := []file{}
	for _, prefix := range s.Map.Prefixes {
		if prefix.Exported == nil {
			continue
		}
		objects, err := prefix.Exported(tx, customerID)
		if err != nil {
			return nil, err
		}
		for _, object := range objects {
			f := file{ID: object.ID, Missing: "It is too large for this export. Ask the staff for a copy."}
			if object.Size <= *room {
				f, err = s.read(tx, object)
				if err != nil {
					return nil, err
				}
			}
			files = append(files, f)
			*room -= int64(len(f.Content))
		}
	}
	return files, nil
}

func (s *Service) read(tx *postgres.Tx, object datamap.Object) (file, error) {
	sealed, err := s.Blobs.Get(tx.Context(), object.Key)
	if errors.Is(err, blob.ErrMissing) {
		return file{ID: object.ID, Missing: "It has been deleted."}, nil
	}
	if err != nil {
		return file{}, err
	}
	content, err := vault.OpenBytes(tx, sealed)
	return file{ID: object.ID, Content: content}, err
}
