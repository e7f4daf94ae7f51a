package node

import (
	"sync"
	"time"

	"deercamd/dvfs"
)

// Status is a node's state, and its counts since it started.
type Status struct {
	// Frames were encoded, into so many Bytes, with so much Work, while the
	// recorder was Busy for so long.
	Frames, Bytes, Work int64
	Busy                time.Duration

	// Frames that the camera dropped, that found the queue full, and that the
	// store failed to take.
	DroppedByCamera, DroppedByQueue, DroppedByStore int64

	ClipsStored, ClipsDelivered int64

	// BatteryPercent is nil while there is no reading.
	BatteryPercent *float64
	Effort         int
	// Clock is 0 if the node does not set it.
	Clock dvfs.Frequency
}

// Dropped counts the frames lost for any reason.
func (s Status) Dropped() int64 {
	return s.DroppedByCamera + s.DroppedByQueue + s.DroppedByStore
}

// statusBoard is where a node's goroutines leave word for each other.
type statusBoard struct {
	mu     sync.Mutex
	status Status
}

func (b *statusBoard) update(change func(*Status)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change(&b.status)
}

func (b *statusBoard) get() Status {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.status
}
