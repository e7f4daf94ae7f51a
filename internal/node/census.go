package node

import (
	"context"
	"time"

	"deercamd/storage"
)

const (
	// censusPatience is how long a report waits for a count. That of a full card
	// is there for a later one.
	censusPatience = time.Second
	// censusLife is how long a count stands while no clip ends or leaves.
	censusLife = 5 * time.Second
)

// census counts the clips in a store when somebody asks, since that reads every
// volume. It is for one goroutine.
type census struct {
	count sensor[int64]
	// The last count began at a time, after so many clips had ended or left.
	at    time.Time
	moves int64
}

func newCensus(store *storage.Store) *census {
	return &census{count: sensor[int64]{read: func() (int64, error) { return countClips(store), nil }}}
}

// countClips includes the open one, and leaves out those that cannot be read.
func countClips(store *storage.Store) (clips int64) {
	for _, err := range store.Clips() {
		if err == nil {
			clips++
		}
	}
	return clips
}

func (c *census) take(s Status) *int64 {
	if moves := s.ClipsStored + s.ClipsDelivered; moves != c.moves || time.Since(c.at) >= censusLife {
		c.at, c.moves = time.Now(), moves
		c.count.ask()
	}
	ctx, cancel := context.WithTimeout(context.Background(), censusPatience)
	defer cancel()
	return c.count.collect(ctx.Done()).value
}
