package node

import (
	"context"
	"sync"
	"time"
)

// MotionSensor is a PIR. Wait returns when its level may have changed.
type MotionSensor interface {
	Active() bool
	Wait(ctx context.Context) error
	Close() error
}

// pirWatch follows a PIR, so that no pulse is missed while the recorder is busy.
type pirWatch struct {
	// signalled wakes a waiting recorder.
	signalled signal

	mu     sync.Mutex
	active bool
	// edge is when the level last changed. The sensor was active just before or after.
	edge time.Time
}

// startPIR follows the recorder's sensor until stopPIR.
func (r *recorder) startPIR() {
	ctx, cancel := context.WithCancel(context.Background())
	var watching sync.WaitGroup
	sensor := r.sensor
	watching.Go(func() {
		if err := r.pir.run(ctx, sensor); ctx.Err() == nil {
			r.abort(pirLost{err})
		}
	})
	r.stopPIR = func() {
		cancel()
		watching.Wait()
	}
}

// run returns when the context ends, or the sensor is lost.
func (w *pirWatch) run(ctx context.Context, sensor MotionSensor) error {
	// A pulse that bounces is one signal, and a line that chatters costs little.
	const settle = 20 * time.Millisecond
	w.set(sensor.Active(), time.Time{})
	for {
		if err := sensor.Wait(ctx); err != nil {
			w.set(false, time.Time{})
			return err
		}
		w.set(sensor.Active(), time.Now())
		pause(ctx, settle)
	}
}

func (w *pirWatch) set(active bool, edge time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.active, w.edge = active, edge
	w.signalled.raise()
}

// lastSignal is when the sensor was last active, or zero.
func (w *pirWatch) lastSignal(now time.Time) time.Time {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.active {
		return now
	}
	return w.edge
}

// pirLost ends a run: a line that the kernel has taken away must be opened anew.
type pirLost struct{ error }

func (e pirLost) Error() string {
	return "the PIR is lost: " + e.error.Error()
}
