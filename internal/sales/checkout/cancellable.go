package checkout

import (
	"fmt"

	"github.com/kith-crm/kith/internal/platform/postgres"
	"github.com/kith-crm/kith/internal/sales/order"
	"github.com/kith-crm/kith/internal/sales/product"
)

// CustomerMayCancel reports whether a customer can give up an open order without the staff. That is so for a pass
// or a gift card, which is handed over only once it is paid. Goods may have left the shop already.
func CustomerMayCancel(tx *postgres.Tx, o *order.Order) (bool, error) {
	if o.ProductID == nil || o.DueOn != "" || o.PaidAt != nil {
		return false, nil
	}
	bought, err := product.Get(tx, *o.ProductID)
	if err != nil {
		return false, fmt.Errorf("read the product: %w", err)
	}
	return bought.Kind == product.Pass || bought.Kind == product.GiftCard, nil
}
