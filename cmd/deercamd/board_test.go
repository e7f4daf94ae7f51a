//go:build board

package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"deercamd/internal/clip"
	"deercamd/internal/testenv"
)

// boardRun builds deercamd for ARM, and runs testdata/board.sh with it on the
// emulated arm64 board, whose kernel also runs 32-bit programs. It returns
// the output, and a copy of the board's disk.
func boardRun(t *testing.T, goEnv ...string) (output, disk string) {
	t.Helper()
	testenv.Tool(t, "qemu-system-aarch64")
	work := testenv.WriteFiles(t, t.TempDir(), map[string]string{"board.sh": testenv.ReadFile(t, "testdata", "board.sh")})
	run := func(env []string, name string, args ...string) string {
		cmd := exec.CommandContext(t.Context(), name, args...)
		cmd.Env = append(os.Environ(), env...)
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", name, err, out)
		}
		return string(out)
	}
	run(append(goEnv, "CGO_ENABLED=0", "GOOS=linux"), "go", "build", "-o", work, ".")
	run(append(goEnv, "CGO_ENABLED=0", "GOOS=linux"), "go", "test", "-c", "-tags", "board", "-ldflags=-w", "-o", work, "../../internal/node")
	disk = t.TempDir()
	image := filepath.Join(t.TempDir(), "disk.img")
	output = run(nil, filepath.Join(testenv.Root(t), "tools", "board"), "--timeout", "300", "--disk", image, work, "sh board.sh")
	t.Log(output)
	run(nil, "sh", "-c", `PATH=$PATH:/usr/sbin:/sbin debugfs -R "rdump /station $1" "$2"`, "sh", disk, image)
	return output, disk
}

func TestBoard(t *testing.T) {
	for name, goEnv := range map[string][]string{"arm64": {"GOARCH=arm64"}, "armv6": {"GOARCH=arm", "GOARM=6"}} {
		t.Run(name, func(t *testing.T) {
			output, disk := boardRun(t, goEnv...)
			for _, want := range []string{
				"name=test_battery", "percent=90 charging=false effort=50", "percent=15 charging=false effort=8", "multi-planar", "another program is using it",
				"i420 is recording", "00 MHz; profile papers", "racing: CPU      1200 MHz; profile pi-zero-2w",
				"The date cannot be met", "level=WARN msg=forecast verdict=unreachable",
				"cannot claim the clock: another deercamd is using it", "restore-clock failed with 1",
				"the daemon is not running", "status failed with 1", "the CPU clock's settings are back", "--- PASS: TestRestingFreesARealCamera",
			} {
				if !strings.Contains(output, want) {
					t.Errorf("the output lacks %q", want)
				}
			}
			var pictures [][]byte
			for _, format := range []string{"yuyv", "nv12", "i420"} {
				pictures = append(pictures, checkBoardClips(t, filepath.Join(disk, "station", "clips", format), output))
			}
			// The driver draws the same colour bars in every format, with a line of changing text.
			for i, picture := range pictures[1:] {
				if quality := psnr(t, pictures[0], picture); quality < 25 {
					t.Errorf("format %d is %.1f dB from YUYV", i+1, quality)
				}
			}
		})
	}
}

// checkBoardClips returns the first picture of a node's clips.
func checkBoardClips(t *testing.T, dir, output string) []byte {
	t.Helper()
	clips, frames, seconds := play(t, dir)
	if clips == 0 || !strings.Contains(output, fmt.Sprintf("%s recorded %d frames", filepath.Base(dir), frames)) {
		t.Fatalf("%s: %d clips with %d frames", dir, clips, frames)
	}
	// The driver's timestamps put its frames at least a period apart.
	if seconds < 0.95*float64(frames)/4 {
		t.Errorf("%s: %d frames play for %.2f s at 4 a second", dir, frames, seconds)
	}
	first := testenv.Glob(t, dir, "*.mp4")[0]
	video := testenv.Probe(t, first)
	var info clip.Info
	testenv.Must(t, json.Unmarshal([]byte(video.Tags["comment"]), &info))
	// The config asks for 330x170, which the driver does not have.
	if video.Width != 320 || video.Height != 180 || info.BatteryPercent == nil || info.ClockTrusted || info.BootID == "" {
		t.Errorf("%s: %+v", first, video)
	}
	return testenv.Decode(t, first)[:320*180*3/2]
}
