package node

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"deercamd/storage"
)

const (
	// The card is looked at this often, and while it has a fault. A full store is
	// none: it may stay so for weeks, and each delivery has it looked at.
	tendInterval, faultInterval = 10 * time.Second, 2 * time.Second
	// mendRetry is the wait after a salvage has failed.
	mendRetry = 10 * time.Minute
)

// storeHealth is where the writer and the tender say whether the store takes clips.
type storeHealth struct {
	status *statusBoard
	log    *slog.Logger
	// changed tells the recorder, and look the tender.
	changed, look signal

	mu    sync.Mutex
	fault fault
	// A store at its limit fills and empties with every contact.
	lines ration
}

func (h *storeHealth) note(err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	var news bool
	h.status.update(func(s *Status) { news, s.StoreFault = (s.StoreFault == nil) != (err == nil), err })
	if news {
		h.changed.raise()
		h.look.raise()
	}
	trouble := "cannot write to the store"
	if errors.Is(err, storage.ErrFull) {
		trouble = "recording stops until there is room"
	}
	if err == nil {
		h.fault.clear(h.log, "the store works again")
	} else if h.fault.reported != trouble && h.lines.take() {
		h.fault.raise(h.log, trouble, err)
	}
}

// tender looks after the card: it lets go of one that has dropped out, takes up
// one that has come, has damage mended, and sees when a fault has passed.
type tender struct {
	node *Node
	// After a salvage has failed, the next waits for mendAt.
	mendAt    time.Time
	mendFault fault
}

func (n *Node) startTender(ctx context.Context) (stop func()) {
	return spawn(ctx, func(ctx context.Context) {
		for t := (tender{node: n}); ctx.Err() == nil; {
			t.tend()
			wait := tendInterval
			if err := n.status.get().StoreFault; err != nil && !errors.Is(err, storage.ErrFull) {
				wait = faultInterval
			}
			select {
			case <-time.After(wait):
			case <-n.storeHealth.look:
			case <-ctx.Done():
			}
		}
	})
}

func (t *tender) tend() {
	n := t.node
	d := n.shown.Load()
	store, err := d.card.get()
	if err != nil || absence(store, n.config.Load().Storage) != nil {
		n.changeCard()
		return
	}
	if time.Now().After(t.mendAt) {
		if err := d.mend(store); err != nil {
			t.mendAt = time.Now().Add(mendRetry)
			t.mendFault.raise(n.log, "a damaged volume stays where it is for now; `deercamd export` saves what it can", err)
		}
	}
	// Only a commit shows that a card works. But while the recorder is stopped, there may be none.
	if n.status.get().StoreFault != nil {
		if err := store.Ready(); err != nil || d.queue.empty() {
			n.storeHealth.note(err)
		} else {
			d.queue.urgent.raise()
		}
	}
	n.losses.dropped(store.TakeDropped())
	n.losses.stopped(n.status.get().halted.at(time.Now()))
}

// mend has the sender look again if that has brought clips back.
func (d *depot) mend(store *storage.Store) error {
	mended, err := store.Mend()
	for _, m := range mended {
		d.node.losses.mended(m)
		d.clipEnded.raise()
	}
	return err
}

// changeCard closes a store that is gone, and opens the one that is there now.
func (n *Node) changeCard() {
	n.changing.Lock()
	defer n.changing.Unlock()
	d, cfg := n.depot, n.config.Load()
	old, _ := d.card.get()
	if old != nil {
		gone := absence(old, cfg.Storage)
		if gone == nil { // a new config has moved the store meanwhile
			return
		}
		d.card.set(nil, gone)
		n.storeHealth.note(gone)
		d.leave()
		_ = old.Close() // nothing is left to write
	}
	store, err := openStore(cfg.Storage)
	if d.card.set(store, err); old == nil && err != nil {
		n.storeHealth.note(err)
		return
	}
	d.leave()
	n.stopControl(false)
	d.settle(cfg)
	n.stopControl = n.startControl(n.link)
	d.serve(cfg)
	d.queue.urgent.raise()
}
