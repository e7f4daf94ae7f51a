package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"time"
)

// measureLength shows that time grows with the number of frames, and memory
// does not.
func measureLength(o options, report io.Writer) error {
	fmt.Fprint(report, "| 720p frames from a pipe | CPU, s | Peak resident, MB |\n|---:|---:|---:|\n")
	for _, frames := range []int{o.frames, 10 * o.frames} {
		took, resident, err := encodeFromPipe(o, frames)
		if err != nil {
			return err
		}
		fmt.Fprintf(report, "| %d | %.2f | %.1f |\n", frames, took.Seconds(), float64(resident)/1e6)
	}
	return nil
}

func encodeFromPipe(o options, frames int) (took time.Duration, resident int, err error) {
	// The pattern scrolls, so that every buffer of the encoder is in use.
	source := exec.Command("ffmpeg", "-nostdin", "-v", "error", "-f", "lavfi", "-i", "testsrc2=size=1280x720,scroll=h=0.001:v=0.001",
		"-frames:v", strconv.Itoa(frames), "-pix_fmt", "yuv420p", "-f", "yuv4mpegpipe", "-")
	encode := exec.Command(o.deercamd, "encode", "-", "-o", os.DevNull, "--effort", "100")
	pipe, err := encode.StdinPipe()
	if err != nil {
		return 0, 0, err
	}
	if err := encode.Start(); err != nil {
		return 0, 0, err
	}
	source.Stdout, source.Stderr = pipe, os.Stderr
	err = source.Run()
	// The encoder now waits for more, so its peak can be read.
	resident, peakErr := peakResident(encode.Process.Pid)
	if err := errors.Join(err, peakErr, pipe.Close(), encode.Wait()); err != nil {
		return 0, 0, fmt.Errorf("%v: %w", encode, err)
	}
	return encode.ProcessState.UserTime() + encode.ProcessState.SystemTime(), resident, nil
}

func peakResident(pid int) (bytes int, err error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, err
	}
	match := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if match == nil {
		return 0, errors.New("the encoder ended early")
	}
	kilobytes, err := strconv.Atoi(string(match[1]))
	return 1024 * kilobytes, err
}
