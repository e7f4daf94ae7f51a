package storage

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"

	bolt "go.etcd.io/bbolt"
)

// Delete removes a listed clip that has ended. A volume goes with its last clip.
//
// If the card refuses, the Store still lists the clip no more, and [Store.Mend]
// tries again.
func (s *Store) Delete(clip Clip) error {
	s.mending.Lock()
	defer s.mending.Unlock()
	return s.delete(clip)
}

func (s *Store) delete(clip Clip) error {
	s.reader.turn.Lock()
	defer s.reader.turn.Unlock()
	switch {
	case s.lock == nil:
		return fs.ErrClosed
	case clip.Sequence == s.open:
		return fmt.Errorf("clip %d is being recorded", clip.Sequence)
	}
	s.undeleted[clip.Sequence] = clip.volume
	err := s.writable()
	if err == nil {
		err = s.deleteFrom(clip.volume, clip.Sequence)
	}
	if errors.Is(err, fs.ErrNotExist) && !errors.Is(err, ErrNoCard) {
		err = ErrNotFound
	}
	if err == nil || errors.Is(err, ErrNotFound) {
		delete(s.undeleted, clip.Sequence)
	}
	return err
}

func (s *Store) deleteFrom(v volume, sequence uint64) error {
	c, err := s.reader.inspect(v)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(c.clips, func(c Clip) bool { return c.Sequence == sequence }) {
		return ErrNotFound
	}
	if len(s.undelivered(c.clips)) == 0 {
		// That needs no free space, unlike a transaction.
		if v != s.newest {
			return s.remove(v)
		}
		// The newest remembers the next number, so it goes only for a successor.
		if s.room.newest > 2*s.room.step() && s.startVolume() == nil && !exists(v.path) {
			return nil
		}
	}
	defer s.changed(v)
	// A step of growth would take more room than many a clip gives back.
	err = v.update(growth{}, func(tx *bolt.Tx) error {
		return errors.Join(tx.DeleteBucket(clipName(sequence)), v.account(tx, c.next))
	})
	if err == nil {
		_ = v.erase(sequence, v != s.newest) // the clip is deleted all the same
	}
	return s.reader.suspects.note(v, err)
}

// undelivered leaves out the clips that only wait to be deleted.
func (s *Store) undelivered(clips []Clip) []Clip {
	return slices.DeleteFunc(slices.Clone(clips), func(c Clip) bool { return s.undeleted[c.Sequence] == c.volume })
}

func (s *Store) remove(v volume) error {
	if err := os.Remove(v.path); err != nil {
		return err
	}
	s.reader.suspects.forget(v)
	maps.DeleteFunc(s.undeleted, func(_ uint64, in volume) bool { return in == v })
	s.changed(v)
	return nil
}
