package node

import (
	"context"
	"sync"
	"time"
)

// censusPatience is how long a report waits for a count. That of a full card is
// there for a later one.
const censusPatience = time.Second

// census counts the clips on a card when somebody asks, and does not hang with it.
type census struct {
	mu    sync.Mutex
	count sensor[int64]
}

func newCensus(c *card) *census {
	return &census{count: sensor[int64]{read: c.count}}
}

func (c *census) take() *int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.count.ask()
	ctx, cancel := context.WithTimeout(context.Background(), censusPatience)
	defer cancel()
	return c.count.collect(ctx.Done()).value
}
