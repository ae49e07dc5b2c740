package staff

import "github.com/kith-crm/kith/internal/platform/postgres"

// The staff by name, and the API keys that have not been revoked.
var (
	List    = postgres.Ordered[Member]("lower(name)")
	KeyList = postgres.Ordered[APIKey]("id").Where("revoked_at IS NULL")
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
