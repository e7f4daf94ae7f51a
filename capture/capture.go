// Package capture holds the sources of frames: a V4L2 [Camera], a Y4M [File]
// and a synthetic [Scene].
//
// All have the methods Format, Read and Close, and are for one goroutine. Read
// waits until the next frame has been taken, and lends it until the next Read
// or Close. A source that has an end reports it as io.EOF.
package capture

import (
	"context"
	"time"
)

// pacer holds back frames that already exist until a camera would deliver them.
type pacer struct {
	start time.Time
}

// wait returns once the given time has passed since its first call.
func (p *pacer) wait(ctx context.Context, at time.Duration) error {
	if p.start.IsZero() {
		p.start = time.Now()
	}
	timer := time.NewTimer(at - time.Since(p.start))
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-timer.C:
	}
	return ctx.Err()
}
