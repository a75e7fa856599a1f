package rc

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Differences names the fields in which two definitions differ, wherever each is written.
func (s *Service) Differences(other *Service) []string {
	if s == other {
		return nil
	}
	a, b := *s, *other
	a.Fault, b.Fault = unplaced(a.Fault), unplaced(b.Fault)
	a.Override = b.Override // It says how the definition got there, like its position.
	var fields []string
	for _, field := range reflect.VisibleFields(reflect.TypeOf(a)) {
		if !field.Anonymous && !alike(reflect.ValueOf(a).FieldByIndex(field.Index), reflect.ValueOf(b).FieldByIndex(field.Index)) {
			fields = append(fields, field.Name)
		}
	}
	return fields
}

// alike is reflect.DeepEqual for plain data, blind to positions.
func alike(a, b reflect.Value) bool {
	same := true
	switch a.Kind() {
	case reflect.Struct:
		for i := range a.NumField() {
			same = same && (a.Type() == reflect.TypeFor[Position]() || alike(a.Field(i), b.Field(i)))
		}
	case reflect.Slice:
		same = a.Len() == b.Len() && a.IsNil() == b.IsNil()
		for i := range a.Len() {
			same = same && alike(a.Index(i), b.Index(i))
		}
	case reflect.Pointer:
		same = a.IsNil() == b.IsNil() && (a.IsNil() || alike(a.Elem(), b.Elem()))
	default:
		same = reflect.DeepEqual(a.Interface(), b.Interface())
	}
	return same
}

// unplaced drops the FILE:LINE from a message.
func unplaced(message string) string {
	return strings.Join(slices.DeleteFunc(strings.Fields(message), func(word string) bool {
		word = strings.TrimRight(word, ":;,")
		file := strings.TrimRight(word, "0123456789")
		return file != word && strings.HasSuffix(file, ":")
	}), " ")
}

// without returns the items of all that have no counterpart in others. One counterpart serves once.
func without[T any, K comparable](all, others []T, key func(T) K) []T {
	counts := map[K]int{}
	for _, other := range others {
		counts[key(other)]++
	}
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool {
		k := key(item)
		counts[k]--
		return counts[k] >= 0
	})
}

// ActionsNotIn returns the actions that another configuration lacks, wherever each is written.
func (c *Config) ActionsNotIn(other *Config) []*Action {
	return without(c.Actions, other.Actions, func(a *Action) string {
		lines := [][]string{{a.Trigger.String()}}
		for _, command := range a.Commands {
			lines = append(lines, command.Words)
		}
		return fmt.Sprintf("%q", lines)
	})
}

// MistakesNotIn returns the diagnostics that another configuration lacks, at whichever line of their file.
func (c *Config) MistakesNotIn(other *Config) []Diagnostic {
	return without(c.Diagnostics, other.Diagnostics, func(d Diagnostic) Diagnostic {
		d.Position.Line, d.Message = 0, unplaced(d.Message)
		return d
	})
}
