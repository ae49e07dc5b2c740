package postgres

import (
	"context"
	"reflect"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// Locked starts a query that locks its rows against other writers.
func (tx *Tx) Locked() *gorm.DB { return tx.Clauses(clause.Locking{Strength: "NO KEY UPDATE"}) }

// Rewrite stores every column of a row that was read under lock.
func (tx *Tx) Rewrite(row any) error { return tx.rewrite(row, "id", "created_at") }

// Amend is Rewrite for a caller who has a copy of the row as it was read. It leaves out the columns
// that are certainly unchanged, so that PostgreSQL need not compute generated columns again.
func Amend[R any](tx *Tx, before, row *R) error {
	shape, err := shapeOf(row)
	if err != nil {
		return err
	}
	omit := []string{"id", "created_at"}
	for _, column := range shape.DBNames {
		field := shape.FieldsByDBName[column]
		was := field.ReflectValueOf(tx.Context(), reflect.ValueOf(before))
		is := field.ReflectValueOf(tx.Context(), reflect.ValueOf(row))
		if unchanged(was, is) && !slices.Contains(omit, column) {
			omit = append(omit, column)
		}
	}
	if len(omit) >= len(shape.DBNames) { // the statement is also what finds out whether the actor may write
		return tx.Rewrite(row)
	}
	return tx.rewrite(row, omit...)
}

// unchanged reports whether a field is certainly as it was. It is false for a value that a copy shares with its
// original, such as a map, because a change would show in both.
func unchanged(a, b reflect.Value) bool {
	switch kind := a.Kind(); kind {
	case reflect.Pointer:
		return a.IsNil() && b.IsNil()
	case reflect.Map, reflect.Slice:
		return a.Len()+b.Len() == 0 && a.IsNil() == b.IsNil()
	default:
		return kind != reflect.Struct && kind != reflect.Interface && a.Equal(b)
	}
}

func (tx *Tx) rewrite(row any, omit ...string) error {
	result := tx.Select("*").Omit(omit...).Updates(row)
	if result.Error != nil {
		return result.Error
	}
	if result.RowsAffected == 0 {
		return errNotAllowed
	}
	return nil
}

// Await polls done until it is true or AwaitTimeout runs out, and reports which. It is how a request
// waits for a workflow without depending on Temporal.
func (db *DB) Await(ctx context.Context, done func(*Tx) (bool, error)) (bool, error) {
	deadline := time.After(db.AwaitTimeout)
	for pause := 20 * time.Millisecond; ; pause = min(pause+pause/8, 250*time.Millisecond) {
		select {
		case <-ctx.Done():
			return false, ctx.Err()
		case <-deadline:
			return false, nil
		case <-time.After(pause):
		}
		if finished, err := Get(ctx, db, done); finished || err != nil {
			return finished, err
		}
	}
}

// Memo returns what load returned the first time that this transaction asked for key.
func Memo[T any](tx *Tx, key any, load func() (T, error)) (T, error) {
	if value, ok := tx.memo[key].(T); ok {
		return value, nil
	}
	value, err := load()
	if err != nil {
		return value, err
	}
	tx.Remember(key, value)
	return value, nil
}

// Remember gives Memo a value that was loaded in another way.
func (tx *Tx) Remember(key, value any) {
	if tx.memo == nil {
		tx.memo = map[any]any{}
	}
	tx.memo[key] = value
}

// Recall returns what Memo has for key, if it has anything.
func Recall[T any](tx *Tx, key any) (T, bool) {
	value, ok := tx.memo[key].(T)
	return value, ok
}

// Remembers reports whether Memo has a value for key.
func (tx *Tx) Remembers(key any) bool { return tx.memo[key] != nil }

// Forget makes the next Memo of a key load again.
func (tx *Tx) Forget(key any) { delete(tx.memo, key) }

// CountForLimit is Count for rows of which an organisation may have only so many. Whoever counts the same subject waits
// until this transaction has ended, so that two cannot both take the last place.
func (tx *Tx) CountForLimit(subject string, rows *gorm.DB) (int64, error) {
	if err := tx.Serialise("limit on " + subject); err != nil {
		return 0, err
	}
	return Count(rows)
}

// Serialise waits until no other transaction of the organisation works on a subject, and holds them
// off until this one ends. It is for rules that span rows, where there is no one row to lock.
func (tx *Tx) Serialise(subject string) error {
	return tx.Exec("SELECT pg_advisory_xact_lock(hashtextextended(?, 0))", tx.Actor.OrgID.String()+subject).Error
}
