package ui

import (
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
)

// Bind reads the form into an operation's input, by the names in its json tags; those of a nested struct are
// joined by a dot. What the form does not have stays unset, and an empty field leaves a pointer nil.
func Bind[T any](c *Context) T {
	var input T
	c.bindStruct(reflect.ValueOf(&input).Elem(), "")
	return input
}

func (c *Context) bindStruct(v reflect.Value, prefix string) (found bool) {
	for i := range v.NumField() {
		field := v.Type().Field(i)
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous && field.Type.Kind() == reflect.Struct {
			found = c.bindStruct(v.Field(i), prefix) || found
		} else if name != "" && name != "-" {
			found = c.bind(v.Field(i), prefix+name) || found
		}
	}
	return found
}

func (c *Context) bind(v reflect.Value, name string) (found bool) {
	found = len(c.Values(name)) > 0
	switch t := v.Type(); {
	case t == reflect.TypeFor[uuid.UUID]():
		v.Set(reflect.ValueOf(c.UUID(name)))
	case t == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(c.Moment(name)))
	case strings.HasSuffix(t.PkgPath(), "/patch"):
		found = c.bind(v.FieldByName("Value"), name)
		v.FieldByName("Set").SetBool(found)
	case t.Kind() == reflect.Struct:
		return c.bindStruct(v, name+".")
	case t.Kind() == reflect.Pointer:
		value := reflect.New(t.Elem())
		if c.bind(value.Elem(), name) && (!found || c.Text(name) != "" || t.Elem().Kind() == reflect.Bool) {
			v.Set(value)
			return true
		}
	case !found:
	case t.Kind() == reflect.String:
		v.SetString(c.Text(name))
	case t.Kind() == reflect.Bool:
		v.SetBool(c.Bool(name))
	case v.CanInt() && slices.Contains(c.Values("_money"), name):
		v.SetInt(c.Amount(name))
	case v.CanInt():
		v.SetInt(int64(c.Int(name)))
	case t.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(t, 0, 0))
		for _, item := range c.List(name) {
			if t.Elem() == reflect.TypeFor[uuid.UUID]() {
				v.Set(reflect.Append(v, reflect.ValueOf(c.parseID(name, item))))
			} else if t.Elem().Kind() == reflect.String {
				v.Set(reflect.Append(v, reflect.ValueOf(item).Convert(t.Elem())))
			}
		}
	default:
		return false
	}
	return found
}
