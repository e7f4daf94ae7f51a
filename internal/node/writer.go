package node

import (
	"fmt"
	"log/slog"
	"time"

	"deercamd/storage"
)

// commitInterval leaves the card a little time to finish within the 2 s that a
// power cut may cost.
const commitInterval = 1800 * time.Millisecond

// clipStore is the writing side of a [storage.Store].
type clipStore interface {
	Begin(meta []byte, packets []storage.Packet) (uint64, error)
	Append(packets []storage.Packet) error
	End()
}

// writer commits what the recorder has queued.
type writer struct {
	queue     *queue
	store     clipStore
	clipEnded signal
	status    *statusBoard
	pulse     *pulse
	log       *slog.Logger

	// pending is taken from the queue and not yet committed.
	pending []batch
	// open says that the store has a clip to append to.
	open  bool
	fault fault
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
		if w.flush(); !w.open && w.queue.empty() {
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

// flush commits batches in order. A clip that cannot begin waits in memory,
// with all that follows it, for the card to recover. A clip that fails later
// has been ended by the store, so its rest is dropped and a new one asked for.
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
		case !w.open:
			w.drop(b)
		case !w.committed(b, w.store.Append(b.packets)):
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
	if w.failure = err; err != nil {
		w.fault.raise(w.log, "cannot write to the store", err)
		return false
	}
	w.fault.clear(w.log, "the store works again")
	w.queue.release(b)
	return true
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
	w.status.update(func(s *Status) { s.ClipsStored++ })
	w.clipEnded.raise()
}
