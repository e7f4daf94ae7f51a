//go:build board

package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"deercamd/internal/status"
	"deercamd/internal/testenv"
)

// runSleeper runs a script that powers the board off so many times. It returns for
// how long the alarm was set each time, as the emulator saw it.
func runSleeper(t *testing.T, script string, wakes int) (output, out string, alarms []time.Duration) {
	t.Helper()
	output, out = boardRun{
		arch: "arm64", goEnv: forARM64, script: script, keep: "out", flags: []string{"--wakes", strconv.Itoa(wakes)},
		files: map[string]string{"sleeper.sh": testenv.ReadFile(t, "testdata", "sleeper.sh")},
	}.run(t)
	for _, match := range regexp.MustCompile(`the wake alarm rings in (\d+) s`).FindAllStringSubmatch(output, -1) {
		alarm, err := time.ParseDuration(match[1] + "s")
		testenv.Must(t, err)
		alarms = append(alarms, alarm.Round(10*time.Minute))
	}
	// Each boot has ended in order, and every frame that it coded plays.
	recorded := 0
	for boot := range wakes + 1 {
		log := testenv.ReadFile(t, out, fmt.Sprint(boot+1, ".log"))
		match := regexp.MustCompile(`msg=stopped .*frames=(\d+)`).FindStringSubmatch(log)
		if match == nil || strings.Contains(log, "its settings are back") {
			t.Fatalf("boot %d, or the one before, did not end in order", boot+1)
		}
		frames, _ := strconv.Atoi(match[1])
		recorded += frames
	}
	if _, frames, _ := play(t, filepath.Join(out, "clips")); frames != recorded {
		t.Errorf("%d frames play, of %d", frames, recorded)
	}
	return output, out, alarms
}

func keptReport(t *testing.T, out, name string) (report status.Report) {
	t.Helper()
	testenv.Must(t, json.Unmarshal([]byte(testenv.ReadFile(t, out, name+".json")), &report))
	return report
}

func TestBoardPowersOffAtACriticalCharge(t *testing.T) {
	t.Parallel()
	output, out, alarms := runSleeper(t, "critical.sh", 2)
	if !slices.Equal(alarms, []time.Duration{time.Hour, time.Hour}) {
		t.Errorf("the alarms were set for %v", alarms)
	}
	wantWords(t, output, "percent=90 charging=false effort=50", "percent=15 charging=false effort=8",
		`powering off" percent=2`, `powering off" percent=8`, "recording again")
	wantWords(t, testenv.ReadFile(t, out, "running-down.txt"), "Powers off at 3 %, until the charge is back at 13 %", "rtc0 (rtc-pl031)")
	wantWords(t, testenv.ReadFile(t, out, "latched.txt"), "waiting for its battery to recover", "Held awake until")
	if r := keptReport(t, out, "latched"); r.Camera.Frames != 0 || !r.Sleep.Critical {
		t.Errorf("below the resume mark: %+v, %+v", r.Camera, r.Sleep)
	}
	if r := keptReport(t, out, "recovered"); r.Sleep.Critical {
		t.Errorf("above it: %+v", r.Sleep)
	}
}

func TestBoardSleepsOutsideItsHours(t *testing.T) {
	t.Parallel()
	output, out, alarms := runSleeper(t, "off_hours.sh", 1)
	if !slices.Equal(alarms, []time.Duration{5 * time.Hour}) {
		t.Errorf("the alarms were set for %v", alarms)
	}
	wantWords(t, output, "the kernel has suspended 1 time", "awake until 2031-05-06", "no longer held")
	wantWords(t, testenv.ReadFile(t, out, "probe.txt"), "the alarm of rtc0 (rtc-pl031)")
	held, resumed := keptReport(t, out, "held"), keptReport(t, out, "resumed")
	if held.Sleep.Suspends != 0 || resumed.Sleep.SuspendedSeconds < 8 || resumed.Encoder.Frames <= held.Encoder.Frames || resumed.Camera.Outages != 0 {
		t.Errorf("held: %+v\nresumed: %+v", held, resumed)
	}
	if booted := keptReport(t, out, "booted"); booted.Time.Hour() != 18 {
		t.Errorf("it records again at %v", booted.Time)
	}
}
