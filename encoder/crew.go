package encoder

import (
	"sync"
	"sync/atomic"
)

// stretch is how many columns a thread codes between looks at the row above.
const stretch = 8

// spins is how often a thread looks at the row above before it sleeps. Most
// waits are shorter than waking up would be.
const spins = 20000

// crew shares the rows of a picture among threads. Each row follows the one
// above at a distance, so it sees exactly the neighbours that it would see on
// one thread, and rows are written in order.
type crew struct {
	coders []*rowCoder
	// starts wakes the goroutine of each coder but the first, which runs on
	// the caller's.
	starts             []chan struct{}
	interpolated, done sync.WaitGroup

	mu    sync.Mutex
	moved sync.Cond
	// progress is the columns done in each row; one more once it is finished.
	progress []atomic.Int32
}

func newCrew(e *Encoder, threads int) *crew {
	c := &crew{progress: make([]atomic.Int32, e.pictures.Rows)}
	c.moved.L = &c.mu
	for range threads {
		c.coders = append(c.coders, newRowCoder(e))
	}
	for i := 1; i < threads; i++ {
		start := make(chan struct{})
		c.starts = append(c.starts, start)
		go func() {
			for range start {
				c.codeShare(i)
			}
		}()
	}
	return c
}

func (c *crew) dismiss() {
	for _, start := range c.starts {
		close(start)
	}
}

// codePicture codes the planned picture. The tally is valid until the next.
func (c *crew) codePicture() *tally {
	first := c.coders[0]
	if len(c.coders) == 1 {
		first.beginPicture()
		for row := range c.progress {
			first.beginRow(row)
			first.codeColumns(0, first.pictures.Columns)
			first.finishRow()
		}
		return &first.tally
	}
	clear(c.progress)
	c.interpolated.Add(len(c.coders))
	c.done.Add(len(c.coders))
	for _, start := range c.starts {
		start <- struct{}{}
	}
	c.codeShare(0)
	c.done.Wait()
	for _, other := range c.coders[1:] {
		first.tally.merge(&other.tally)
	}
	return &first.tally
}

func (c *crew) codeShare(n int) {
	defer c.done.Done()
	coder := c.coders[n]
	coder.beginPicture()
	// Threads cannot interpolate on demand without taking turns.
	if !coder.plan.key {
		coder.pictures.InterpolateShare(n, len(c.coders))
	}
	c.interpolated.Done()
	c.interpolated.Wait()
	columns := coder.pictures.Columns
	for row := n; row < len(c.progress); row += len(c.coders) {
		coder.beginRow(row)
		for from := 0; from < columns; from += stretch {
			to := min(from+stretch, columns)
			c.advance(row, from, min(to+1, columns))
			coder.codeColumns(from, to)
		}
		c.advance(row, columns, columns+1)
		coder.finishRow()
		c.advance(row, columns+1, 0)
	}
}

// advance reports a row's progress, and waits for the row above to have made
// the progress needed.
func (c *crew) advance(row, progress, needed int) {
	c.mu.Lock()
	c.progress[row].Store(int32(progress))
	c.mu.Unlock()
	c.moved.Broadcast()
	ready := func() bool { return row == 0 || c.progress[row-1].Load() >= int32(needed) }
	for range spins {
		if ready() {
			return
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for !ready() {
		c.moved.Wait()
	}
}
