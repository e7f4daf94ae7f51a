package disk

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"deercamd/internal/testenv"
)

func TestMounted(t *testing.T) {
	dir := testenv.WriteFiles(t, t.TempDir(), map[string]string{"folder/file": ""})
	testenv.Must(t, os.Symlink("/proc", filepath.Join(dir, "link")))
	for path, want := range map[string]error{
		"": nil, "/": nil, "/proc/": nil, filepath.Join(dir, "link"): nil,
		filepath.Join(dir, "folder"): ErrNotMounted, filepath.Join(dir, "absent"): ErrNotMounted,
	} {
		if err := Mounted(path); !errors.Is(err, want) {
			t.Errorf("%q gives %v, want %v", path, err, want)
		}
	}
}

func TestAHoleTakesNoRoom(t *testing.T) {
	path := filepath.Join(testenv.WriteFiles(t, t.TempDir(), map[string]string{"file": "x"}), "file")
	testenv.Must(t, os.Truncate(path, 64<<20))
	if info, err := os.Stat(path); err != nil || Taken(info) > 4<<20 {
		t.Errorf("%+v, %v", info, err)
	}
}
