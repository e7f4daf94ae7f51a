package node

import (
	"errors"
	"fmt"
	"time"

	"deercamd/storage"
)

// commitInterval leaves the card a little time to finish within the 2 s that a
// power cut may cost.
const commitInterval = 1800 * time.Millisecond

// clipStore is the writing side of a [storage.Store].
type clipStore interface {
	Begin(meta []byte, packets []storage.Packet) (uint64, error)
	TryAppend(packets []storage.Packet) (again bool, err error)
	End()
}

// writer commits what the recorder has queued.
type writer struct {
	queue     *queue
	store     clipStore
	clipEnded signal
	health    *storeHealth
	status    *statusBoard
	pulse     *pulse

	// pending is taken from the queue and not yet committed.
	pending []batch
	// open says that the store has a clip to append to.
	open bool
	// failure is the store's error, until a commit succeeds.
	failure error
}

// run returns once the queue is closed, with an error if its end was not stored.
func (w *writer) run() error {
	// The ticker stands still while nothing is recorded.
	ticker, ticking := time.NewTicker(commitInterval), true
	defer ticker.Stop()
	for {
		select {
		case <-w.queue.filled:
			if !ticking {
				ticker.Reset(commitInterval)
				ticking = true
			}
			continue
		case <-ticker.C:
		case <-w.queue.urgent:
		case <-w.queue.closed:
			return w.finish()
		}
		// The tender says when a full store has room.
		if w.flush(); !w.open && w.queue.empty() || errors.Is(w.failure, storage.ErrFull) {
			ticker.Stop()
			ticking = false
		}
	}
}

func (w *writer) finish() error {
	w.flush()
	w.endClip()
	for _, b := range w.pending {
		w.drop(b)
	}
	if w.failure != nil {
		return fmt.Errorf("%d frames could not be stored: %w", w.status.get().DroppedByStore, w.failure)
	}
	return nil
}

// flush commits batches in order. One that fails waits in memory, with all that
// follows it, for the card to recover. Only if the store has had to end its clip
// is the rest of that dropped, and a new one asked for.
func (w *writer) flush() {
	defer w.pulse.rest()
	w.pending = append(w.pending, w.queue.take()...)
	for len(w.pending) > 0 {
		w.pulse.promise(commitPatience)
		b := w.pending[0]
		switch {
		case len(b.packets) == 0:
			w.endClip()
		case b.meta != nil:
			w.endClip()
			if _, err := w.store.Begin(b.meta, b.packets); !w.committed(b, err) {
				return
			}
			w.open = true
			w.status.update(func(s *Status) { s.clipOpen = true })
		case !w.open:
			w.drop(b)
		default:
			again, err := w.store.TryAppend(b.packets)
			if w.committed(b, err) {
				break
			}
			if again {
				return
			}
			w.drop(b)
			w.endClip()
			w.queue.clipBroken.Store(true)
		}
		w.pending[0] = batch{}
		w.pending = w.pending[1:]
	}
}

// committed takes note of how a commit went.
func (w *writer) committed(b batch, err error) bool {
	if w.failure = err; err == nil {
		w.queue.release(b)
	}
	w.health.note(err)
	return err == nil
}

func (w *writer) drop(b batch) {
	w.queue.release(b)
	w.status.update(func(s *Status) { s.DroppedByStore += int64(len(b.packets)) })
}

func (w *writer) endClip() {
	if !w.open {
		return
	}
	w.open = false
	w.store.End()
	w.status.update(func(s *Status) { s.ClipsStored, s.clipOpen = s.ClipsStored+1, false })
	w.clipEnded.raise()
}
