package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"deercamd/frame"
	"deercamd/internal/y4m"
)

// mostFrames is how much of a clip is used.
const mostFrames = 300

// footage is the paths of video files.
type footage []string

func findFootage(folder string) (all footage, err error) {
	err = filepath.WalkDir(folder, func(path string, _ fs.DirEntry, err error) error {
		if slices.Contains([]string{".mp4", ".264", ".h264", ".y4m", ".avi", ".mov"}, filepath.Ext(path)) {
			all = append(all, path)
		}
		return err
	})
	if err == nil && len(all) == 0 {
		err = fmt.Errorf("%s has no video files", folder)
	}
	return all, err
}

func nameOf(path string) string {
	return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
}

// named finds a standard sequence.
func (f footage) named(name string) (string, error) {
	if i := slices.IndexFunc(f, func(path string) bool { return nameOf(path) == name }); i >= 0 {
		return f[i], nil
	}
	return "", fmt.Errorf("the footage has no clip called %s", name)
}

type clip struct {
	name   string
	format frame.Format
	frames []*frame.Frame
}

// at plays the clip forwards and backwards, without an end.
func (c clip) at(i int) *frame.Frame {
	period := max(2*len(c.frames)-2, 1)
	return c.frames[min(i%period, period-i%period)]
}

// decode returns a video's first frames as Y4M, after an ffmpeg filter.
func decode(path string, frames int, filter string) ([]byte, error) {
	data, err := exec.Command("ffmpeg", "-nostdin", "-v", "quiet", "-i", "file:"+path, "-frames:v", strconv.Itoa(frames),
		"-vf", filter, "-fps_mode", "passthrough", "-pix_fmt", "yuv420p", "-f", "yuv4mpegpipe", "-").Output()
	if err != nil {
		return nil, fmt.Errorf("ffmpeg cannot read %s: %w", path, err)
	}
	return data, nil
}

func parse(name string, data []byte) (clip, error) {
	reader, err := y4m.NewReader(bytes.NewReader(data))
	if err != nil {
		return clip{}, err
	}
	c := clip{name: name, format: reader.Format()}
	for {
		f, err := reader.Read()
		if errors.Is(err, io.EOF) && len(c.frames) > 0 {
			return c, nil
		} else if err != nil {
			return clip{}, fmt.Errorf("%s: %w", name, err)
		}
		c.frames = append(c.frames, clone(f))
	}
}

// clone takes a frame without padding.
func clone(f *frame.Frame) *frame.Frame {
	own := frame.New(f.Width, f.Height)
	copy(own.Y, f.Y)
	copy(own.Cb, f.Cb)
	copy(own.Cr, f.Cr)
	return own
}

func load(path string, frames int, filter string) (clip, error) {
	data, err := decode(path, frames, filter)
	if err != nil {
		return clip{}, err
	}
	return parse(nameOf(path), data)
}

// eachClip loads the clips one by one.
func (f footage) eachClip(frames int, use func(clip) error) error {
	for _, path := range f {
		c, err := load(path, frames, "null")
		if err == nil {
			err = use(c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// onAllCores maps inputs to results, in order.
func onAllCores[In, Out any](inputs []In, job func(In) (Out, error)) ([]Out, error) {
	results, faults := make([]Out, len(inputs)), make([]error, len(inputs))
	cores := make(chan struct{}, runtime.NumCPU())
	var all sync.WaitGroup
	for i, in := range inputs {
		cores <- struct{}{}
		all.Go(func() {
			results[i], faults[i] = job(in)
			<-cores
		})
	}
	all.Wait()
	return results, errors.Join(faults...)
}
