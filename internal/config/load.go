package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

const maxFileSize = 64 << 10

// Load reads and checks a file. Relative paths in it start at its folder.
func Load(path string) (Config, error) {
	file, err := os.Open(path)
	if err != nil {
		return Config{}, fmt.Errorf("config: %w", err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return Config{}, fmt.Errorf("config: %w", err)
	}
	c, err := parse(data)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	resolve := func(name string) string {
		if filepath.IsAbs(name) {
			return name
		}
		return filepath.Join(filepath.Dir(path), name)
	}
	c.Storage.Dir = resolve(c.Storage.Dir)
	if source, isFile := c.Camera.File(); isFile {
		c.Camera.Source = filePrefix + resolve(source)
	}
	return c, nil
}

// Errors never quote the file, which holds the token.
func parse(data []byte) (Config, error) {
	if len(data) > maxFileSize {
		return Config{}, fmt.Errorf("a config file is limited to %d KiB", maxFileSize>>10)
	}
	text, err := decodeText(data)
	if err != nil {
		return Config{}, err
	}
	c := Default()
	if err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&c); err != nil {
		return Config{}, explain(err, text)
	}
	return c, c.check()
}

// explain words the TOML library's errors for someone who edits the file.
func explain(err error, text []byte) error {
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
		return fmt.Errorf("%s: %s", place, expectation(goType))
	}
	if lines := strings.Split(string(text), "\n"); line >= 1 && line <= len(lines) {
		cause += typingHint(lines[line-1])
	}
	return fmt.Errorf("%s: %s", place, cause)
}

func expectation(goType string) string {
	switch goType {
	case "string":
		return "write text in quotes"
	case "int":
		return "write a whole number, without quotes"
	case "float64":
		return "write a number, without quotes"
	case "bool":
		return "write true or false, without quotes"
	case "config.Duration":
		return new(Duration).UnmarshalText(nil).Error()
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
	case value != "" && !strings.ContainsAny(value, `"'`):
		return "; text and times need quotes"
	}
	return ""
}
