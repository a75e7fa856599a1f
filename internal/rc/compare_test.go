package rc

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

func parsed(text string) *Config {
	config := new(Config)
	config.Add(Source{"f", text}, withProperties(nil))
	return config
}

func TestToMoveASectionIsNoChange(t *testing.T) {
	const text = "service s /s\n user nonesuch\n onrestart stop s\n updatable\nservice s /again\non boot\n stop s\n oops\n"
	a, b := parsed(text), parsed("\n\n"+strings.ReplaceAll(text, "\n", "\n\n"))
	if fields := a.Services[0].Differences(b.Services[0]); fields != nil || len(a.Diagnostics) != 3 {
		t.Errorf("%v differ, with %v", fields, a.Diagnostics)
	}
	if actions, mistakes := b.ActionsNotIn(a), b.MistakesNotIn(a); len(actions)+len(mistakes) > 0 {
		t.Errorf("%v and %v are new", actions, mistakes)
	}
	c := parsed(text + " oops\non boot\n stop s")
	if actions, mistakes := c.ActionsNotIn(a), c.MistakesNotIn(a); len(actions) != 1 || len(mistakes) != 1 {
		t.Errorf("of a second action and a second mistake, %v and %v are new", actions, mistakes)
	}
}

// disturb changes a value of any type that a Service may hold.
func disturb(t *testing.T, v reflect.Value) {
	t.Helper()
	switch {
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.Kind() == reflect.String:
		v.SetString("x")
	case v.CanInt():
		v.SetInt(1)
	case v.CanUint():
		v.SetUint(1)
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
	case v.Kind() == reflect.Struct:
		disturb(t, v.Field(v.NumField()-1))
	default:
		t.Fatalf("a %v is not plain data", v.Type())
	}
}

func TestAChangeOfAnyFieldIsFound(t *testing.T) {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Service]()) {
		if field.Anonymous {
			continue // Its own fields follow.
		}
		var changed Service
		disturb(t, reflect.ValueOf(&changed).Elem().FieldByIndex(field.Index))
		want := []string{field.Name}
		if field.Name == "Position" || field.Name == "Override" {
			want = nil
		}
		if got := changed.Differences(new(Service)); !slices.Equal(got, want) {
			t.Errorf("after a change of %s, %v differ", field.Name, got)
		}
	}
}

func TestAnInterfaceHasOneService(t *testing.T) {
	config := parsed("service a /a\n interface i x\n interface j x\nservice b /b\n interface i x\nservice c /c\n override\n interface j x")
	expectLoad(t, config, "f", "f:4: interface i/x belongs to service a; service b is left without it")
	if i, j := config.Provider("i/x").Name, config.Provider("j/x").Name; i != "a" || j != "c" {
		t.Errorf("i belongs to %s, and j to %s", i, j)
	}
}
