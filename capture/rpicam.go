package capture

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"deercamd/capture/internal/child"
	"deercamd/frame"
)

// RPiCam is a Raspberry Pi ribbon camera, read through the program rpicam-vid.
// Frames lose their timestamps on the way, so they carry the time at which they
// began to arrive.
type RPiCam struct {
	program  string
	options  RPiCamOptions
	rotator  rotator
	watchdog watchdog
	timeline timeline

	// process is nil until the first Read.
	process *child.Process
	closed  bool
	// Each buffer is free, being filled, filled or lent. The receiver closes
	// filled when the stream ends.
	free    chan []byte
	filled  chan arrival
	lent    []byte
	frame   frame.Frame
	dropped atomic.Int64
}

type arrival struct {
	data []byte
	at   time.Duration
}

// OpenRPiCam looks for rpicam-vid, or its older name libcamera-vid, in $PATH.
// The program starts with the first Read. It ends on Close, or with this process.
func OpenRPiCam(options RPiCamOptions) (*RPiCam, error) {
	if err := options.Check(); err != nil {
		return nil, unsuitable{fmt.Errorf("camera rpicam: %w", err)}
	}
	options.Args = slices.Clone(options.Args)
	for _, name := range []string{"rpicam-vid", "libcamera-vid"} {
		if program, err := exec.LookPath(name); err == nil {
			return &RPiCam{program: program, options: options, rotator: rotator{on: options.Rotate180}, watchdog: newWatchdog(options.Rate)}, nil
		}
	}
	return nil, unsuitable{errors.New("camera rpicam: neither rpicam-vid nor libcamera-vid is installed; install the package rpicam-apps-lite")}
}

// Format describes the frames.
func (r *RPiCam) Format() frame.Format {
	return r.options.format()
}

// Dropped counts the frames that came while the queue was full, and one that
// the program left unfinished.
func (r *RPiCam) Dropped() int64 {
	return r.dropped.Load()
}

// Read returns the next frame. It fails, with the program's last words, when the
// program ends or, as [ErrStalled], keeps a [Camera]'s deadlines no longer.
func (r *RPiCam) Read(ctx context.Context) (*frame.Frame, error) {
	return r.Skim(ctx, 0)
}

// Skim is Read, except that a frame from before the given time may have only its
// size and time, and no planes. That spares turning it.
func (r *RPiCam) Skim(ctx context.Context, before time.Duration) (*frame.Frame, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := r.start(); err != nil {
		return nil, fmt.Errorf("camera rpicam: %w", err)
	}
	if r.lent != nil {
		r.free <- r.lent
		r.lent = nil
	}
	begun := time.Now()
	deadline := time.NewTimer(r.watchdog.left())
	defer deadline.Stop()
	select {
	case <-ctx.Done():
		r.watchdog.waited += time.Since(begun)
		return nil, ctx.Err()
	case <-deadline.C:
		return nil, r.describe(r.watchdog.stalled())
	case a, open := <-r.filled:
		if !open {
			return nil, r.describe(fmt.Errorf("it has stopped (%s)", r.process.Fate()))
		}
		r.watchdog.fed()
		r.lent = a.data
		if r.show(a); r.frame.Time < before {
			r.frame = bare(r.Format(), r.frame.Time)
		}
		return r.rotator.apply(&r.frame), nil
	}
}

func (r *RPiCam) start() (err error) {
	if r.closed {
		return os.ErrClosed
	}
	if r.process != nil {
		return nil
	}
	if r.process, err = child.Start(r.program, r.options.arguments()); err != nil {
		return err
	}
	_, stride := r.options.rows()
	r.free, r.filled = make(chan []byte, bufferCount), make(chan arrival, bufferCount)
	for range bufferCount {
		r.free <- make([]byte, frame.PackedSize(stride, r.options.Height))
	}
	go r.receive(time.Now())
	return nil
}

// receive never lets the pipe back up, so that the times are the camera's even
// while the reader is busy. If no buffer is free, the oldest frame gives way.
func (r *RPiCam) receive(origin time.Time) {
	defer close(r.filled)
	for {
		var data []byte
		select {
		case data = <-r.free:
		default:
			select {
			case data = <-r.free:
			case oldest := <-r.filled:
				data = oldest.data
				r.dropped.Add(1)
			}
		}
		n, err := r.process.Output.Read(data)
		if err != nil {
			return
		}
		at := time.Since(origin)
		if _, err := io.ReadFull(r.process.Output, data[n:]); err != nil {
			if !errors.Is(err, os.ErrClosed) {
				r.dropped.Add(1)
			}
			return
		}
		r.filled <- arrival{data, at}
	}
}

// show views the middle of a picture that was asked for wider than is wanted.
func (r *RPiCam) show(a arrival) {
	width, stride := r.options.rows()
	left := (width - r.options.Width) / 4
	f := &r.frame
	*f = frame.Packed(stride, r.options.Height, a.data)
	f.Width, f.Y, f.Cb, f.Cr = r.options.Width, f.Y[2*left:], f.Cb[left:], f.Cr[left:]
	f.Time = r.timeline.place(0, a.at)
}

func (r *RPiCam) describe(err error) error {
	if words := r.process.LastWords(); words != "" {
		err = fmt.Errorf("%w; it said: %s", err, words)
	}
	return fmt.Errorf("camera %s: %w", filepath.Base(r.program), err)
}

// Close ends the program, and waits until the camera is free.
func (r *RPiCam) Close() error {
	if r.closed = true; r.process == nil {
		return nil
	}
	err := r.process.Stop()
	for range r.filled { // until the receiver has gone
	}
	if err != nil {
		return r.describe(err)
	}
	return nil
}
