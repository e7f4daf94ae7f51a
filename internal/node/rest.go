package node

import (
	"context"
	"errors"
	"time"

	"deercamd/frame"
	"deercamd/internal/status"
)

// longestWakeRetry is the longest wait between two tries to open the camera.
const longestWakeRetry = time.Minute

// rest ends the clip, so that it is sent, and keeps the camera closed until the
// controller wants it again. It returns the first frame after that.
func (r *recorder) rest(ctx context.Context, cam *camera) (*frame.Frame, error) {
	r.queue.endClip()
	r.clipSize, r.clock = 0, captureClock{}
	var retry backoff
	var failure fault
	for {
		if err := cam.rest(); err != nil {
			r.log.Warn("the camera did not close cleanly", "error", err)
		}
		if err := r.awaitWaking(ctx, retry.wait); err != nil {
			return nil, err
		}
		// Only a frame proves that it works: the stream starts with the first Read.
		f, err := cam.Read(ctx)
		switch {
		case err == nil:
			failure.clear(r.log, "the camera works again")
			r.status.update(func(s *Status) { s.State, s.CameraFault = status.Recording, nil })
			return f, nil
		case ctx.Err() != nil, errors.Is(err, errOtherFormat):
			return nil, err
		}
		failure.raise(r.log, "the camera does not wake, and will be tried again", err)
		r.status.update(func(s *Status) { s.CameraFault = err })
		retry.next(longestWakeRetry)
	}
}

// awaitWaking returns when the delay has passed and the node is to be awake.
func (r *recorder) awaitWaking(ctx context.Context, delay time.Duration) error {
	select {
	case <-time.After(delay):
	case <-ctx.Done():
		return ctx.Err()
	}
	for !r.status.get().Decision.Awake {
		r.status.update(func(s *Status) { s.State = status.Resting })
		select {
		case <-r.link.decided:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	r.status.update(func(s *Status) { s.State = status.Waking })
	return nil
}
