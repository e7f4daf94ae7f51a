// Package tomlfile decodes TOML that people edit: however their editor saved
// it, and with errors that name the line, the key and the remedy. Errors never
// quote a value from the file, which may hold a secret.
package tomlfile

import (
	"bytes"
	"reflect"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// Hints say how to write a value, by the name of its Go type.
type Hints map[string]string

// Decode fills in a struct, and refuses a key that it does not have.
func Decode[T any](data []byte, into *T, hints Hints) error {
	return decode(data, into, hints, true)
}

// Peek is [Decode] for a part of a file: it passes over other keys.
func Peek[T any](data []byte, into *T) error {
	return decode(data, into, nil, false)
}

func decode[T any](data []byte, into *T, hints Hints, strict bool) error {
	text, err := Text(data)
	if err != nil {
		return err
	}
	decoder := toml.NewDecoder(bytes.NewReader(text)).EnableUnmarshalerInterface()
	if strict {
		decoder.DisallowUnknownFields()
	}
	if err := decoder.Decode(into); err != nil {
		keys, whole := list(text)
		return explainer{schemaOf(reflect.TypeFor[T](), "", ""), hints, strings.Split(string(text), "\n"), keys, whole}.explain(err)
	}
	return nil
}
