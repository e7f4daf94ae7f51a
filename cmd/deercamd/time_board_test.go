//go:build board

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"deercamd/internal/clip"
	"deercamd/internal/testenv"
)

func TestBoardDatesClipsOnceTheClockIsSet(t *testing.T) {
	testenv.Tool(t, "qemu-system-aarch64")
	run := func(name string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), name, args...)
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS=linux", "GOARCH=arm64")
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", name, err, out)
		}
		return string(out)
	}
	work := testenv.WriteFiles(t, t.TempDir(), map[string]string{"time.sh": testenv.ReadFile(t, "testdata", "time.sh"), "deer.y4m": sceneFile(t, 2)})
	run("go", "build", "-ldflags=-w", "-o", work, ".", "./testdata/settime")
	set := time.Date(2027, 7, 1, 12, 0, 0, 0, time.UTC)
	disk, image := t.TempDir(), filepath.Join(t.TempDir(), "disk.img")
	output := run(filepath.Join(testenv.Root(t), "tools", "board"), "--timeout", "300", "--disk", image, work, fmt.Sprintf("TRUE_TIME=%d sh time.sh", set.Unix()))
	t.Log(output)
	run("sh", "-c", `PATH=$PATH:/usr/sbin:/sbin debugfs -R "rdump /out $1" "$2"`, "sh", disk, image)
	if !strings.Contains(output, "at first: card_19700101T") || !strings.Contains(output, "then: card_20270701T") || strings.Contains(output, "may be wrong") {
		t.Error("the clip should be exported as of 1970, and then with its true start")
	}
	for _, dir := range []string{"exported", "station/clips/linked"} {
		var infos []clip.Info
		for _, path := range testenv.Glob(t, disk, "out", dir, "*.mp4") {
			info, err := clip.ParseInfo([]byte(testenv.Probe(t, path).Tags["comment"]))
			testenv.Must(t, err)
			infos = append(infos, info)
		}
		if len(infos) != 2 {
			t.Fatalf("%s holds %+v", dir, infos)
		}
		// Both clips must now put the boot at the same time.
		early, late := infos[0], infos[1]
		if apart := late.Start.Sub(early.Start).Seconds() - (late.Uptime - early.Uptime); apart < -0.2 || apart > 0.2 ||
			!early.ClockCorrected || early.OriginalStart.Year() != 1970 || !early.Start.Before(set) || early.UTCOffset != "+02:00" ||
			!late.ClockTrusted || late.ClockCorrected {
			t.Errorf("%s holds %+v", dir, infos)
		}
	}
}
