package station

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"deercamd/internal/protocol"
	"deercamd/internal/safefile"
)

// jsonFile is each kind of JSON file in a station's folder.
type jsonFile interface {
	nodeFile | record | protocol.Receipt
}

func readJSON[T jsonFile](path string, value *T) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, value); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// writeJSON also makes the file's folder, and syncs both.
func writeJSON[T jsonFile](path string, value T) error {
	data, err := json.MarshalIndent(value, "", "  ")
	if err != nil {
		return err
	}
	if err := safefile.MkdirAll(filepath.Dir(path)); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return safefile.WriteSynced(path, append(data, '\n'))
}
