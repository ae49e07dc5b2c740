// Package datamap is how a package says what export, erasure and merge do with its data. Each
// declares a Map named Data beside its code, and app.DataMap joins them. A test compares the result
// with PostgreSQL's catalogue, so a table cannot be forgotten.
package datamap

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/kith-crm/kith/internal/platform/postgres"
)

// Map lists tables, each after those it refers to, and object prefixes.
type Map struct {
	Tables   []Table
	Prefixes []Prefix
}

// Join returns one map that holds all of maps, in order.
func Join(maps ...Map) Map {
	var all Map
	for _, m := range maps {
		all.Tables = append(all.Tables, m.Tables...)
		all.Prefixes = append(all.Prefixes, m.Prefixes...)
	}
	return all
}

// Table declares one table: either why it is Impersonal, or all of Export, Erase and Merge.
type Table struct {
	Name string
	// Impersonal says why the table holds no customer data.
	Impersonal string
	// Owner is the SQL condition for one customer's rows. Every ? in it is the customer's ID.
	// It defaults to customer_id = ?.
	Owner string

	Export Export
	Erase  []Erase
	Merge  Merge

	// Block returns a refusal if the customer's rows forbid an erasure for now.
	Block Hook
	// Hide runs when an erasure is requested, for what must stop at once.
	Hide Hook
	// Restore runs when an erasure is undone, and gives back what Hide took at hiddenAt. Without it, that stays gone.
	Restore func(tx *postgres.Tx, customerID uuid.UUID, hiddenAt time.Time) error

	// Typed is for a table of texts that staff type, in which they may name anyone.
	Typed *Typed
	// Except runs once before the steps of an erasure. It sets aside what must outlive the person, and says so for the
	// receipt. An Exception whose Count is 0 is left out.
	Except func(tx *postgres.Tx, subject Subject) (Exception, error)
}

// A Hook does something with one customer's rows. It runs as the system, with the customer locked.
type Hook func(tx *postgres.Tx, customerID uuid.UUID) error

// Impersonal declares a table that holds no customer data.
func Impersonal(name, why string) Table { return Table{Name: name, Impersonal: why} }

// Personal declares a table whose rows go with the customer's record.
func Personal(name string, export Export, merge Merge) Table {
	return Table{Name: name, Export: export, Erase: []Erase{Delete(DeleteCustomerRecord)}, Merge: merge}
}

// Owned returns the condition for a customer's rows. Pass it as the argument of a ?.
func (t Table) Owned(customerID uuid.UUID) clause.Expr {
	condition := cmp.Or(t.Owner, "customer_id = ?")
	args := slices.Repeat([]any{customerID}, strings.Count(condition, "?"))
	return gorm.Expr("("+condition+")", args...)
}

// Export says how a table appears in a customer's export.
type Export struct {
	// Section is the key under which the rows appear, with every column but org_id and those in Omit.
	Section string
	// Single marks a section that is one object rather than a list.
	Single bool
	Omit   []string
	// Sealed lists the columns that vault.Seal wrote. They are exported opened.
	Sealed []string
	// Foreign, if there is one, names the columns of a customer's rows that hold what another organisation was told.
	// They are exported as null.
	Foreign func(tx *postgres.Tx, customerID uuid.UUID) ([]string, error)
	// Withheld says why the table is not exported, instead of a Section.
	Withheld string
}

// Merge gives the source's rows to the target. It runs as the system, with both customers locked.
type Merge func(tx *postgres.Tx, table Table, source, target uuid.UUID) error

// Move is the Merge that hands every row over as it is.
func Move(tx *postgres.Tx, table Table, source, target uuid.UUID) error {
	return tx.Exec("UPDATE "+table.Name+" SET customer_id = ? WHERE customer_id = ?", target, source).Error
}

// MoveMissing is the Merge for a table that has one row per customer and value of the given columns.
// Where both customers have one, the target's stands.
func MoveMissing(columns ...string) Merge {
	return func(tx *postgres.Tx, table Table, source, target uuid.UUID) error {
		rival := "t.customer_id = ?"
		for _, column := range columns {
			rival += " AND t." + column + " = s." + column
		}
		move := "UPDATE " + table.Name + " s SET customer_id = ? WHERE customer_id = ?" +
			" AND NOT EXISTS (SELECT FROM " + table.Name + " t WHERE " + rival + ")"
		if err := tx.Exec(move, target, source, target).Error; err != nil {
			return err
		}
		return Drop(tx, table, source, target)
	}
}

// Drop is the Merge for rows that mean nothing to the target.
func Drop(tx *postgres.Tx, table Table, source, _ uuid.UUID) error {
	return tx.Exec("DELETE FROM "+table.Name+" WHERE ?", table.Owned(source)).Error
}

// Stay is the Merge for rows that remain as they are.
func Stay(*postgres.Tx, Table, uuid.UUID, uuid.UUID) error { return nil }

// Prefix declares objects stored under NAME/ORGANISATION/CUSTOMER/. Erasure removes them all. The
// table that lists them decides how they are merged.
type Prefix struct {
	Name string
	// ListedIn is that table.
	ListedIn string
	// Exported, if there is one, returns the objects that go into a customer's export.
	Exported func(tx *postgres.Tx, customerID uuid.UUID) ([]Object, error)
	// AtOnce removes the objects when the erasure is requested rather than when it is due.
	AtOnce bool
	// Shared declares files that hold many people, such as lists. They lie under NAME/ORGANISATION/ID,
	// or in a folder of that name, with an ID from postgres.NewID. Every erasure removes those whose
	// ID is older than its request; the Hide hook of the table that lists them marks its rows expired.
	Shared bool
	// Spared, if there is one, returns the IDs of the shared files that the Hide hook has left on offer.
	Spared func(tx *postgres.Tx) ([]uuid.UUID, error)
}

// Object is a file that vault.SealBytes wrote. Its ID is its row's; its Size may be 0 if it is small.
type Object struct {
	ID   uuid.UUID
	Key  string
	Size int64
}

// ExportedBy returns the prefix with its Exported.
func (p Prefix) ExportedBy(list func(*postgres.Tx, uuid.UUID) ([]Object, error)) Prefix {
	p.Exported = list
	return p
}

// SharedKey returns the key, or the folder's name, of a shared file.
func (p Prefix) SharedKey(orgID, id uuid.UUID) string { return p.SharedFolder(orgID) + id.String() }

// SharedFolder returns the key prefix of an organisation's shared files.
func (p Prefix) SharedFolder(orgID uuid.UUID) string { return path.Join(p.Name, orgID.String()) + "/" }

// Folder returns the key prefix of one customer's objects.
func (p Prefix) Folder(orgID, customerID uuid.UUID) string {
	return path.Join(p.Name, orgID.String(), customerID.String()) + "/"
}

// Key returns the key of one of a customer's objects.
func (p Prefix) Key(orgID, customerID, objectID uuid.UUID) string {
	return p.Folder(orgID, customerID) + objectID.String()
}
