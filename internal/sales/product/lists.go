package product

import "github.com/kith-crm/kith/internal/platform/postgres"

// The products by name, and by price.
var (
	List    = postgres.Ordered[Product]("lower(name)")
	ByPrice = postgres.Ordered[Product]("price")
)

// OfKind lists the products of some kinds by name, whether or not they are on sale.
func OfKind(kinds ...Kind) postgres.List[Product] { return List.Where("kind IN ?", kinds) }

// ForSale is OfKind for those that are on sale.
func ForSale(kinds ...Kind) postgres.List[Product] { return OfKind(kinds...).Where("active") }
