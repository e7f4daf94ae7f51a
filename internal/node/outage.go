package node

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"time"
)

const (
	// A camera is tried again after firstReopen, and then every quickReopen. After
	// quickFor, one that is there and fails is left alone for slowReopen, since it
	// draws power for each try.
	firstReopen, quickReopen, slowReopen = 250 * time.Millisecond, time.Second, 20 * time.Second
	quickFor                             = 5 * time.Minute

	// Its power is cut for powerGap, first after firstCycle and then ever more rarely.
	powerGap                = 2 * time.Second
	firstCycle, rarestCycle = 10 * time.Second, time.Hour
	// steady is how long a camera must work for its next failure to be a new one.
	steady = 10 * time.Second
)

// Switch turns the camera's power off and on.
type Switch interface {
	Set(on bool) error
	Close() error
}

// outage sees a camera through the time in which it fails.
type outage struct {
	power  Switch // or nil
	status *statusBoard
	log    *slog.Logger

	failing bool
	// The trouble began, and last seemed to have ended.
	began, ended time.Time
	wait         time.Duration
	// The next power cycle is due, cycleGap after the last.
	cycleDue time.Time
	cycleGap time.Duration

	fault fault
	lines ration
}

// endure returns how long to wait before trying the camera again, which must be closed.
func (o *outage) endure(ctx context.Context, cause error) time.Duration {
	now := time.Now()
	if !o.failing && now.Sub(o.ended) >= steady {
		o.began, o.wait, o.cycleGap, o.cycleDue = now, 0, firstCycle, now.Add(firstCycle)
	}
	if !o.failing && o.lines.take() {
		o.fault.raise(o.log, "the camera has failed, and will be tried again", cause)
	}
	o.status.update(func(s *Status) {
		if s.CameraFault = cause; !o.failing {
			s.Outages++
		}
	})
	o.failing = true

	if o.power != nil && !now.Before(o.cycleDue) {
		o.cycle(ctx)
	}
	longest := quickReopen
	if now.Sub(o.began) > quickFor && !errors.Is(cause, fs.ErrNotExist) {
		longest = slowReopen
	}
	o.wait = min(max(2*o.wait, firstReopen), longest)
	return o.wait
}

// cycle leaves the power on, even if the context ends.
func (o *outage) cycle(ctx context.Context) {
	off := o.power.Set(false)
	pause(ctx, powerGap)
	err := errors.Join(off, o.power.Set(true))
	// A USB camera takes some seconds to appear, so the first gap is longer too.
	o.cycleGap = min(3*o.cycleGap, rarestCycle)
	o.cycleDue, o.wait = time.Now().Add(o.cycleGap), 0
	if err != nil {
		o.log.Warn("cannot switch the camera's power", "error", err)
		return
	}
	o.log.Info("switched the camera off and on")
	o.status.update(func(s *Status) { s.PowerCycles++ })
}

// end is for a frame, which alone proves that the camera works.
func (o *outage) end() {
	if !o.failing {
		return
	}
	o.failing, o.ended = false, time.Now()
	o.fault.clear(o.log, "the camera works again")
	o.status.update(func(s *Status) { s.CameraFault = nil })
}

// forget is for another camera, whose troubles are its own.
func (o *outage) forget() {
	o.failing, o.ended, o.fault = false, time.Time{}, fault{}
	o.status.update(func(s *Status) { s.CameraFault = nil })
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
}
