//go:build board

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"deercamd/internal/testenv"
)

func TestBoardCalibrate(t *testing.T) {
	testenv.Tool(t, "qemu-system-aarch64")
	work := testenv.WriteFiles(t, t.TempDir(), map[string]string{"calibrate.sh": testenv.ReadFile(t, "testdata", "calibrate.sh"), "deer.y4m": sceneFile(t, 8)})
	build := exec.CommandContext(t.Context(), "go", "build", "-o", work, ".")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH=arm64")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	out, err := exec.CommandContext(t.Context(), filepath.Join(testenv.Root(t), "tools", "board"), "--timeout", "300", work, "sh calibrate.sh").CombinedOutput()
	t.Log(string(out))
	testenv.Must(t, err)
	for _, want := range []string{`status is "Charging"`, "1.480 W whether the processor is idle or busy", "interrupted; no file was written", "cycles at 1200MHz"} {
		if !strings.Contains(string(out), want) {
			t.Errorf("the output lacks %q", want)
		}
	}
}
