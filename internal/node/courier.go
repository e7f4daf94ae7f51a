package node

import (
	"context"
	"errors"
	"iter"
	"log/slog"
	"maps"
	"time"

	"deercamd/internal/clip"
	"deercamd/internal/config"
	"deercamd/internal/contact"
	"deercamd/internal/protocol"
	"deercamd/storage"
	"deercamd/uplink"
)

const (
	// longestHold is the longest wait before a clip that failed is tried again.
	longestHold = time.Hour
	// failuresInRound is how many clips in a row may fail before the station as
	// a whole is given a rest.
	failuresInRound = 3
)

// hold keeps a clip that failed out of the way of the others, for a wait that
// doubles each time.
type hold struct {
	wait  time.Duration
	until time.Time
	// passed leaves it out until a round completes, or it could end every round.
	passed bool
}

// courier delivers finished clips, and deletes each once it has the receipt.
type courier struct {
	depot   *depot
	backend uplink.Backend
	// stillThere asks whether the station answers.
	stillThere func(context.Context) bool
	// byRadio is false for a directory, whose time costs nothing.
	byRadio, newestFirst bool
	clipEnded            signal
	contacts             *contacts
	status               *statusBoard
	log                  *slog.Logger

	// unoffered says that the store had clips to offer at the last look, and fresh
	// that it needs another: a look reads a whole volume's structure.
	fresh, unoffered bool

	holds      map[uint64]*hold // by sequence number
	unreadable map[string]bool  // the faults already logged
	undeleted  fault
	// A busy node delivers a clip a minute.
	deliveries, refusals ration
}

func newCourier(d *depot, backend uplink.Backend, cfg *config.Config) *courier {
	return &courier{
		depot: d, backend: backend, byRadio: cfg.Destination().Kind != config.KindDirectory, newestFirst: cfg.Uplink.Order == config.Newest,
		clipEnded: d.clipEnded, contacts: d.node.contacts, status: &d.node.status, log: d.node.log,
		fresh: true, holds: map[uint64]*hold{}, unreadable: map[string]bool{},
	}
}

// waiting reports whether a round would have something to offer.
func (c *courier) waiting() bool {
	if c.fresh {
		c.fresh, c.unoffered = false, c.storeHasClips()
	}
	if c.unoffered {
		return true
	}
	for _, h := range c.holds {
		if time.Now().After(h.until) {
			return true
		}
	}
	return false
}

// storeHasClips counts damage too, since a round has that mended.
func (c *courier) storeHasClips() bool {
	store, err := c.depot.card.get()
	if err != nil {
		return false
	}
	for _, err := range store.Clips() {
		if err == nil || errors.Is(err, storage.ErrDamaged) {
			return true
		}
	}
	return false
}

// firstRelease is the time until the next hold ends.
func (c *courier) firstRelease() time.Duration {
	first := contact.Never
	for _, h := range c.holds {
		if left := time.Until(h.until); left > 0 {
			first = min(first, left)
		}
	}
	return first
}

func (c *courier) releaseAll() {
	for _, h := range c.holds {
		h.until = time.Time{}
	}
}

// round is not complete if the station has gone, or takes nothing, or clips must wait.
type round struct {
	delivered int
	complete  bool
}

// deliverAll offers each clip that is not on hold.
func (c *courier) deliverAll(ctx context.Context) (r round) {
	store, err := c.depot.card.get()
	if err != nil {
		return round{complete: true}
	}
	c.contacts.carry(true)
	defer c.contacts.carry(false)
	defer c.measure(&r)()
	for again := true; again; {
		select {
		case <-c.clipEnded:
		default:
		}
		c.fresh = true
		again = c.offer(ctx, store, &r)
	}
	return r
}

// offer goes through the store once, or reports that it should begin again.
func (c *courier) offer(ctx context.Context, store *storage.Store, r *round) (again bool) {
	failures, listed := 0, map[uint64]bool{}
	for stored, err := range c.inOrder(store) {
		if h := c.holds[stored.Sequence]; h != nil {
			if listed[stored.Sequence] = true; h.passed || time.Now().Before(h.until) {
				continue
			}
		}
		if c.contacts.plan(true).Delay != "" {
			return false
		}
		if err == nil {
			err = c.deliver(ctx, store, stored)
		}
		switch {
		case ctx.Err() != nil:
			return false
		case err == nil:
			r.delivered, failures = r.delivered+1, 0
			if delete(c.holds, stored.Sequence); c.newestFirst && len(c.clipEnded) > 0 {
				return true
			}
		case errors.Is(err, storage.ErrNotFound): // it was dropped for room
		case errors.Is(err, storage.ErrNoCard):
			c.depot.node.storeHealth.look.raise()
			return false
		case errors.Is(err, uplink.ErrCapped):
			c.contacts.exhaust()
			return false
		case errors.Is(err, storage.ErrDamaged) && c.depot.mend(store) == nil && len(c.clipEnded) > 0:
			return true
		case stored.Sequence == 0:
			c.tellUnreadable(err)
		// If the station still answers, the fault may be this clip's alone.
		case !c.stillThere(ctx):
			return false
		default:
			c.hold(stored.Sequence, err)
			if listed[stored.Sequence], failures = true, failures+1; failures == failuresInRound {
				for sequence, h := range c.holds {
					h.passed = h.passed || listed[sequence]
				}
				return false
			}
		}
	}
	maps.DeleteFunc(c.holds, func(sequence uint64, h *hold) bool {
		h.passed = false
		return !listed[sequence]
	})
	c.fresh, c.unoffered, r.complete = false, false, true
	return false
}

func (c *courier) inOrder(store *storage.Store) iter.Seq2[storage.Clip, error] {
	if c.newestFirst {
		return store.NewestClips()
	}
	return store.Clips()
}

func (c *courier) tellUnreadable(err error) {
	if !c.unreadable[err.Error()] {
		c.unreadable[err.Error()] = true
		c.log.Error("part of the store cannot be read", "error", err)
	}
}

func (c *courier) hold(sequence uint64, err error) {
	h := c.holds[sequence]
	if h == nil {
		h = &hold{}
		if c.holds[sequence] = h; c.refusals.take() {
			c.log.Warn("a clip was not delivered, and will be tried again", "sequence", sequence, "error", err)
		}
	}
	h.wait = min(max(2*h.wait, firstRetry), longestHold)
	h.until = time.Now().Add(h.wait)
	c.status.update(func(s *Status) { s.Refusal = err })
}

// measure returns what notes the link's speed at the end of a round.
func (c *courier) measure(r *round) func() {
	before, began := c.status.get(), time.Now()
	return func() {
		c.status.update(func(s *Status) {
			if s.ClipsHeld = int64(len(c.holds)); s.ClipsHeld == 0 {
				s.Refusal = nil
			}
			if took := s.sending.at(time.Now()) - before.sending.at(began); r.delivered > 0 && took > 0 {
				s.BitsPerSecond = 8 * float64(s.linkBytes-before.linkBytes) / took.Seconds()
			}
		})
	}
}

func (c *courier) deliver(ctx context.Context, store *storage.Store, stored storage.Clip) error {
	movie, err := c.open(ctx, store, stored)
	if err != nil {
		return err
	}
	upload := uploadOf(movie)
	if err := c.onLink(func() error { return c.backend.Send(ctx, upload) }); err != nil {
		return err
	}
	if err := store.Delete(stored); err == nil || errors.Is(err, storage.ErrNotFound) {
		c.undeleted.clear(c.log, "delivered clips are deleted again")
	} else {
		c.undeleted.raise(c.log, "delivered clips stay on the card for now", err)
	}
	c.status.update(func(st *Status) {
		st.ClipsDelivered, st.BytesDelivered = st.ClipsDelivered+1, st.BytesDelivered+upload.Size
		st.noteContact(nil)
	})
	st := c.status.get()
	if st.StoreFault != nil {
		c.depot.node.storeHealth.look.raise()
	}
	if c.deliveries.take() {
		c.log.Info("clip delivered", "file", movie.FileName(), "frames", movie.Info.Frames, "bytes", movie.Size(), "so_far", st.ClipsDelivered)
	}
	return nil
}

// open returns a clip with its start corrected, unless the station has had any
// of it without: it knows a clip by its bytes, and would take both.
func (c *courier) open(ctx context.Context, store *storage.Store, stored storage.Clip) (*clip.Movie, error) {
	recorded, err := clip.OpenMovie(store, stored)
	if err != nil {
		return nil, err
	}
	corrected, err := recorded.Corrected(c.depot.times.look())
	// A clip that began after its fix has never been without it.
	if err != nil || corrected == recorded || corrected.Info.CorrectedAfter < 0 {
		return corrected, err
	}
	var begun bool
	err = c.onLink(func() (err error) {
		begun, err = c.backend.Knows(ctx, uploadOf(recorded))
		return err
	})
	if !begun {
		return corrected, err
	}
	c.log.Info("a clip keeps its uncertain start, as its upload began before the time was known",
		"file", recorded.FileName(), "true_start", corrected.Info.Start)
	return recorded, nil
}

func uploadOf(movie *clip.Movie) uplink.Upload {
	return uplink.Upload{
		Name: movie.FileName(), Type: protocol.TypeMP4, Description: movie.Description, Time: movie.Info.Start,
		Content: movie, Size: movie.Size(),
	}
}

// onLink counts the time of a request, since the radio draws as much for one
// that fails.
func (c *courier) onLink(request func() error) error {
	c.status.update(func(st *Status) { st.sending.set(c.byRadio, time.Now()) })
	defer c.status.update(func(st *Status) { st.sending.set(false, time.Now()) })
	return request()
}
