package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"time"

	"deercamd/internal/clip"
	"deercamd/internal/protocol"
	"deercamd/storage"
	"deercamd/uplink"
)

const (
	firstRetry = time.Second
	// longestHold is the longest wait before a clip that failed is tried again.
	longestHold = time.Hour
	// failuresInPass is how many clips in a row may fail before the station as
	// a whole is given a rest.
	failuresInPass = 3
	// finalTries is how many passes in a row may deliver nothing before a node
	// whose source has ended leaves its clips on the card.
	finalTries = 3
)

// backoff is a wait that doubles each time it is taken.
type backoff struct {
	wait time.Duration
}

func (b *backoff) next(longest time.Duration) time.Duration {
	b.wait = min(max(2*b.wait, firstRetry), longest)
	return b.wait
}

// hold keeps a clip that failed out of the way of the others.
type hold struct {
	backoff
	until time.Time
}

// sender delivers finished clips, oldest first, and deletes each once the
// station has given its receipt.
type sender struct {
	store   *storage.Store
	station *uplink.Station
	times   *timekeeper
	// retry is the longest wait between two tries to reach the station.
	retry time.Duration
	// misfit is why a station that answers will take no clip all the same.
	misfit error
	status *statusBoard
	log    *slog.Logger

	holds map[uint64]*hold // by sequence number
	// gaveUpAt is the clip whose failure ended a pass. The held clips up to it
	// are left out until a pass completes, or they could end every pass.
	gaveUpAt   uint64
	unreadable map[string]bool // the faults already logged
	linkFault  fault
	// A busy node delivers a clip a minute, and a weak link comes and goes as often.
	deliveries, linkLines ration
}

func newSender(store *storage.Store, station *uplink.Station, times *timekeeper, retry time.Duration, status *statusBoard, log *slog.Logger) *sender {
	return &sender{store: store, station: station, times: times, retry: retry, status: status, log: log, holds: map[uint64]*hold{}, unreadable: map[string]bool{}}
}

// run sends until the context ends, or until recording has and nothing more
// can be sent.
func (s *sender) run(ctx context.Context, clipEnded signal, recorded <-chan struct{}) {
	var link backoff
	for ctx.Err() == nil {
		wake, timeout := clipEnded, (<-chan time.Time)(nil)
		delivered, complete := s.pass(ctx)
		if delivered > 0 || complete {
			link = backoff{}
		}
		if !complete {
			// A new clip is no reason to think that the station is back.
			wake, timeout = nil, time.After(link.next(s.retry))
		} else if until, held := s.firstRelease(); held {
			timeout = time.After(max(time.Until(until), firstRetry))
		}
		select {
		case <-wake:
		case <-timeout:
		case <-ctx.Done():
		case <-recorded:
			s.drain(ctx)
			return
		}
	}
}

func (s *sender) drain(ctx context.Context) {
	for _, h := range s.holds {
		h.until = time.Time{}
	}
	for fruitless := 0; ctx.Err() == nil; {
		delivered, complete := s.pass(ctx)
		if complete && len(s.holds) == 0 {
			return
		}
		if fruitless++; delivered > 0 {
			fruitless = 0
		}
		if fruitless == finalTries {
			s.log.Warn("some clips were not delivered; they stay in the store for the next run, or for `deercamd export`")
			return
		}
		select {
		case <-time.After(firstRetry):
		case <-ctx.Done():
		}
	}
}

func (s *sender) firstRelease() (until time.Time, held bool) {
	for _, h := range s.holds {
		if !held || h.until.Before(until) {
			until, held = h.until, true
		}
	}
	return until, held
}

// pass offers each clip that is not on hold. It is not complete if the station
// is out of reach or takes nothing.
func (s *sender) pass(ctx context.Context) (delivered int, complete bool) {
	reached, failures := false, 0
	listed := map[uint64]bool{}
	for stored, err := range s.store.Clips() {
		if err != nil {
			if !s.unreadable[err.Error()] {
				s.unreadable[err.Error()] = true
				s.log.Error("part of the store cannot be read", "error", err)
			}
			continue
		}
		listed[stored.Sequence] = true
		if h := s.holds[stored.Sequence]; h != nil && (time.Now().Before(h.until) || stored.Sequence <= s.gaveUpAt) {
			continue
		}
		// Asking first spares reading and hashing a clip for nobody.
		if reached = reached || s.reach(ctx); !reached {
			return delivered, false
		}
		err := s.deliver(ctx, stored)
		if err == nil {
			delivered, failures = delivered+1, 0
			delete(s.holds, stored.Sequence)
			continue
		}
		// If the station still answers, the fault may be this clip's alone.
		if !s.reach(ctx) {
			return delivered, false
		}
		s.hold(stored.Sequence, err)
		if failures++; failures == failuresInPass {
			s.gaveUpAt = stored.Sequence
			return delivered, false
		}
	}
	s.gaveUpAt = 0
	maps.DeleteFunc(s.holds, func(sequence uint64, _ *hold) bool { return !listed[sequence] })
	return delivered, true
}

func (s *sender) reach(ctx context.Context) bool {
	err := s.onLink(func() error { return s.station.Probe(ctx) })
	if ctx.Err() != nil {
		return false
	}
	s.status.update(func(st *Status) { st.noteContact(cmp.Or(err, s.misfit)) })
	trouble := "the station is out of reach; clips wait in the store"
	if errors.Is(err, uplink.ErrUnauthorized) {
		trouble = "check uplink.token; clips wait in the store"
	}
	if err != nil && s.linkFault.reported != trouble && s.linkLines.take() {
		s.linkFault.raise(s.log, trouble, err)
	} else if err == nil {
		s.linkFault.clear(s.log, "the station answers")
	}
	return err == nil
}

func (s *sender) hold(sequence uint64, err error) {
	h := s.holds[sequence]
	if h == nil {
		h = &hold{}
		s.holds[sequence] = h
		s.log.Warn("a clip was not delivered, and will be tried again", "sequence", sequence, "error", err)
	}
	h.until = time.Now().Add(h.next(longestHold))
}

func (s *sender) deliver(ctx context.Context, stored storage.Clip) error {
	movie, err := s.open(ctx, stored)
	if err != nil {
		return err
	}
	upload := uploadOf(movie)
	if err := s.onLink(func() error { return s.station.Send(ctx, upload) }); err != nil {
		return err
	}
	s.status.update(func(st *Status) {
		st.BytesDelivered += upload.Size
		st.noteContact(nil)
	})
	if err := s.store.Delete(stored); err != nil {
		return err
	}
	s.status.update(func(st *Status) { st.ClipsDelivered++ })
	if s.deliveries.take() {
		s.log.Info("clip delivered", "file", movie.FileName(), "frames", movie.Info.Frames, "bytes", movie.Size(), "so_far", s.status.get().ClipsDelivered)
	}
	return nil
}

// open returns a clip with its start corrected, unless the station has had any
// of it without: it knows a clip by its bytes, and would take both.
func (s *sender) open(ctx context.Context, stored storage.Clip) (*clip.Movie, error) {
	recorded, err := clip.OpenMovie(s.store, stored)
	if err != nil {
		return nil, err
	}
	corrected, err := recorded.Corrected(s.times.look())
	if err != nil || corrected == recorded {
		return corrected, err
	}
	var begun bool
	err = s.onLink(func() (err error) {
		begun, err = s.station.Knows(ctx, uploadOf(recorded))
		return err
	})
	if !begun {
		return corrected, err
	}
	s.log.Info("a clip keeps its uncertain start, as its upload began before the time was known",
		"file", recorded.FileName(), "true_start", corrected.Info.Start)
	return recorded, nil
}

func uploadOf(movie *clip.Movie) uplink.Upload {
	return uplink.Upload{Name: movie.FileName(), Type: protocol.TypeMP4, Description: movie.Description, Content: movie, Size: movie.Size()}
}

// onLink counts the time of a request, since the radio draws as much for one
// that fails.
func (s *sender) onLink(request func() error) error {
	s.status.update(func(st *Status) { st.sending.set(true, time.Now()) })
	defer s.status.update(func(st *Status) { st.sending.set(false, time.Now()) })
	return request()
}
