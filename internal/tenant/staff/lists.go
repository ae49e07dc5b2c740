package staff

import "github.com/kith-crm/kith/internal/platform/postgres"

// The staff by name, the API keys, and those of them that have not been revoked.
var (
	List    = postgres.Ordered[Member]("lower(name)")
	AllKeys = postgres.Ordered[APIKey]("id")
	KeyList = AllKeys.Where("revoked_at IS NULL")
)

// NameOfActor returns the name of the staff member who is logged in.
func NameOfActor(tx *postgres.Tx) (name string, err error) {
	err = tx.AsSystem(func() error {
		member, err := Get(tx, tx.Actor.ID)
		if err != nil {
			return err
		}
		name = member.Name
		return nil
	})
	return name, err
}

// Active lists those who have not been deactivated.
var Active = List.Where("active")
