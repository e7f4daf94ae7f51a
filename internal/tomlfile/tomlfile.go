// Package tomlfile decodes TOML that people edit: however their editor saved
// it, and with errors that name the line, the key and the remedy. Errors never
// quote the file, which may hold a secret.
package tomlfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode"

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
		return explain(err, text, hints)
	}
	return nil
}

// explain words the TOML library's errors for someone who edits the file.
func explain(err error, text []byte, hints Hints) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := &unknown.Errors[0]
		line, _ := first.Position()
		return fmt.Errorf("line %d: unknown key %s", line, strings.Join(first.Key(), "."))
	}
	fault, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return errors.New(strings.TrimPrefix(err.Error(), "toml: "))
	}
	line, _ := fault.Position()
	place := fmt.Sprintf("line %d", line)
	if key := fault.Key(); len(key) > 0 {
		place += ": " + strings.Join(key, ".")
	}
	cause := strings.TrimPrefix(fault.Error(), "toml: ")
	if _, goType, mismatch := strings.Cut(cause, " of type "); mismatch {
		return fmt.Errorf("%s: %s", place, cmp.Or(hints[goType], expectation(goType)))
	}
	// That is how the library words it for a value in a map or a list.
	if _, goType, _ := strings.Cut(cause, " into "); hints[goType] != "" {
		return fmt.Errorf("%s: %s", place, hints[goType])
	}
	// A type that refuses its value has said already how to write it.
	if lines := strings.Split(string(text), "\n"); line >= 1 && line <= len(lines) && !strings.HasPrefix(cause, "write ") {
		cause += typingHint(lines[line-1])
	}
	return fmt.Errorf("%s: %s", place, cause)
}

func expectation(goType string) string {
	switch goType {
	case "string":
		return "write text in quotes"
	case "int", "int64":
		return "write a whole number, without quotes"
	case "float64":
		return "write a number, without quotes"
	case "bool":
		return "write true or false, without quotes"
	}
	if strings.HasPrefix(goType, "[]") {
		return "this is a list; write it in [brackets], or as [[headings]] with keys below each"
	}
	return "this is a section; write it as a [heading] with keys below it"
}

// typingHint names a likely slip in a line that is not TOML.
func typingHint(line string) string {
	_, value, _ := strings.Cut(line, "=")
	value, _, _ = strings.Cut(value, "#")
	value = strings.TrimSpace(value)
	switch {
	case strings.ContainsAny(line, "“”„‘’"):
		return `; use straight quotes ("), not curly ones`
	case strings.ContainsAny(line, "\u00a0\u202f\u200b"):
		return "; the line has a no-break or invisible space: type it again"
	case strings.Contains(value, ",") && strings.Trim(value, "0123456789,") == "":
		return "; write numbers with a decimal point, and no comma"
	case strings.Trim(value, "0123456789-./") == "" && len(strings.FieldsFunc(value, unicode.IsPunct)) == 3:
		return "; write a date as year-month-day, such as 2027-04-01"
	case value != "" && !strings.ContainsAny(value, `"'`):
		return "; text, times and numbers with a unit need quotes"
	}
	return ""
}
