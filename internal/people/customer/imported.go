package customer

import "github.com/kith-crm/kith/internal/platform/postgres"

// ImportIdentifiers stores codes from another system.
func ImportIdentifiers(tx *postgres.Tx, codes []*Identifier) error {
	return identifiers.ImportAll(tx, codes)
}

// ImportGuardianships stores guardianships from another system. The caller has locked both sides, and checked them.
func ImportGuardianships(tx *postgres.Tx, pairs []*Guardianship) error {
	return guardianships.ImportAll(tx, pairs)
}

// UnimportGuardianships deletes imported guardianships.
func UnimportGuardianships(tx *postgres.Tx, pairs []*Guardianship) error {
	return guardianships.UnimportAll(tx, pairs)
}

// UnimportAll deletes imported customers, to whom nothing refers any more. Unlike an erasure it keeps nobody out.
func UnimportAll(tx *postgres.Tx, customers []*Customer) error {
	return rows.UnimportAll(tx, customers)
}
