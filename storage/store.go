package storage

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"slices"

	bolt "go.etcd.io/bbolt"
	"golang.org/x/sys/unix"

	"deercamd/internal/flock"
	"deercamd/internal/safefile"
)

const defaultVolumeSize = 32 << 20

// Options tune a [Store]. The zero value gives the defaults.
type Options struct {
	// VolumeSize is the size in bytes from which a volume takes no further
	// clip; 0 means 32 MiB. A clip never spans volumes.
	VolumeSize int64
}

// Store writes clips, one at a time, and deletes them. When a call returns
// nil, its data is synced to the medium. It is safe for concurrent use.
type Store struct {
	reader     *Reader
	lock       io.Closer
	volumeSize int64

	// The reader's turn guards the rest.

	// newest is never deleted, since it remembers the next sequence number.
	newest volume
	// sound says that no transaction on newest has failed.
	sound bool
	next  uint64
	// open is the clip being recorded, or 0. It is in newest.
	open uint64
}

// Open opens the store in dir for writing, and makes it if need be.
func Open(dir string, options Options) (*Store, error) {
	s := &Store{reader: newReader(dir), volumeSize: cmp.Or(options.VolumeSize, defaultVolumeSize), next: 1}
	err := safefile.MkdirAll(s.reader.dir)
	if err == nil {
		s.lock, err = flock.Folder(s.reader.dir)
	}
	if err == nil {
		if err = s.resume(); err != nil {
			_ = s.lock.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open the store in %s: %w", dir, err)
	}
	return s, nil
}

// resume takes up where the last run ended. It reads the newest volume only,
// so it takes no longer for a full card.
func (s *Store) resume() error {
	volumes, err := listVolumes(s.reader.dir)
	if err != nil {
		return err
	}
	if len(volumes) == 0 {
		return s.startVolume()
	}
	s.newest, s.sound = volumes[len(volumes)-1], true
	err = s.newest.view(func(tx *bolt.Tx) (err error) {
		s.next, err = headerNumber(tx, nextKey)
		return err
	})
	if errors.Is(err, ErrNewerFormat) {
		return err
	}
	if err != nil || s.next < s.newest.first || s.next > s.newest.first+maxClipsInVolume {
		// The volume stays as it is, and Clips reports what is wrong with it.
		s.next, s.sound = s.newest.first+maxClipsInVolume, false
	}
	return unix.Access(s.reader.dir, unix.W_OK)
}

// hasRoom reports whether the newest volume may take another clip.
func (s *Store) hasRoom() bool {
	info, err := os.Stat(s.newest.path)
	taken := s.next - s.newest.first
	return s.sound && err == nil && (taken == 0 || info.Size() < s.volumeSize && taken < maxClipsInVolume)
}

func (s *Store) startVolume() error {
	previous := s.newest
	// No name is used twice, even if the last volume never took a clip.
	s.next = max(s.next, previous.first+1)
	fresh := volumeIn(s.reader.dir, s.next)
	if err := fresh.create(); err != nil {
		return err
	}
	s.newest, s.sound = fresh, true
	if previous.path != "" {
		// If this fails, it only leaves a file that holds no clip.
		_, _ = removeIfOnly(previous, 0)
	}
	return nil
}

// removeIfOnly removes a volume that holds no clip but the given one. That
// needs no free space, unlike a transaction.
func removeIfOnly(v volume, sequence uint64) (bool, error) {
	var sequences []uint64
	err := v.view(func(tx *bolt.Tx) (err error) {
		sequences, err = clipSequences(tx)
		return err
	})
	if err != nil || slices.ContainsFunc(sequences, func(other uint64) bool { return other != sequence }) {
		return false, err
	}
	return true, os.Remove(v.path)
}

// Begin ends the open clip, commits a new one with its description and first
// chunk, and returns its sequence number. A description is limited to 64 KiB
// and a chunk to 32 MiB.
func (s *Store) Begin(meta []byte, packets []Packet) (uint64, error) {
	s.End()
	if len(meta) > maxMetaSize {
		return 0, fmt.Errorf("a clip's description is limited to %d KiB", maxMetaSize>>10)
	}
	body, err := encodePackets(packets)
	if err != nil {
		return 0, err
	}
	s.reader.turn.Lock()
	defer s.reader.turn.Unlock()
	if s.lock == nil {
		return 0, fs.ErrClosed
	}
	if !s.hasRoom() {
		if err := s.startVolume(); err != nil {
			return 0, err
		}
	}
	// The number is spent even on failure: the commit may have reached the card.
	sequence := s.next
	s.next++
	err = s.commit(sequence, func(tx *bolt.Tx) error {
		clip, err := tx.CreateBucket(clipName(sequence))
		if err != nil {
			return err
		}
		return errors.Join(
			putNumber(tx.Bucket([]byte(headerBucket)), nextKey, s.next),
			clip.Put([]byte(metaKey), seal(sequence, metaIndex, bytes.Clone(meta))),
			putChunk(clip, sequence, body))
	})
	if err != nil {
		return 0, err
	}
	return sequence, nil
}

// Append commits a chunk to the open clip. If the commit fails, the clip is
// ended where it stood, and the next one goes to a new volume.
func (s *Store) Append(packets []Packet) error {
	body, err := encodePackets(packets)
	if err != nil {
		return err
	}
	s.reader.turn.Lock()
	defer s.reader.turn.Unlock()
	sequence := s.open
	if sequence == 0 {
		return errors.New("no clip is open")
	}
	return s.commit(sequence, func(tx *bolt.Tx) error {
		clip := tx.Bucket(clipName(sequence))
		if clip == nil {
			return fmt.Errorf("%w: the open clip has vanished", ErrDamaged)
		}
		return putChunk(clip, sequence, body)
	})
}

// commit writes to the newest volume, and on success leaves that clip open.
func (s *Store) commit(sequence uint64, work func(*bolt.Tx) error) error {
	err := s.newest.update(work)
	if err != nil {
		s.open, s.sound = 0, false
		return err
	}
	s.open = sequence
	return nil
}

// End ends the open clip, if there is one. It writes nothing: a clip that a
// power cut ends is as complete as any other.
func (s *Store) End() {
	s.reader.turn.Lock()
	defer s.reader.turn.Unlock()
	s.open = 0
}

// Clips is [Reader.Clips] for the clips that had ended when the listing began.
func (s *Store) Clips() iter.Seq2[Clip, error] {
	return func(yield func(Clip, error) bool) {
		s.reader.turn.Lock()
		unfinished := cmp.Or(s.open, s.next)
		s.reader.turn.Unlock()
		for clip, err := range s.reader.Clips() {
			if clip.Sequence < unfinished && !yield(clip, err) {
				return
			}
		}
	}
}

// Chunk is [Reader.Chunk].
func (s *Store) Chunk(clip Clip, index int) ([]Packet, error) {
	return s.reader.Chunk(clip, index)
}

// Delete removes a listed clip that has ended. A volume goes with its last clip.
func (s *Store) Delete(clip Clip) error {
	s.reader.turn.Lock()
	defer s.reader.turn.Unlock()
	switch {
	case s.lock == nil:
		return fs.ErrClosed
	case clip.Sequence == s.open:
		return fmt.Errorf("clip %d is being recorded", clip.Sequence)
	}
	var removed bool
	var err error
	if clip.volume.first != s.newest.first {
		removed, err = removeIfOnly(clip.volume, clip.Sequence)
	}
	if !removed && err == nil {
		err = clip.volume.update(func(tx *bolt.Tx) error {
			if tx.Bucket(clipName(clip.Sequence)) == nil {
				return ErrNotFound
			}
			return tx.DeleteBucket(clipName(clip.Sequence))
		})
	}
	if errors.Is(err, fs.ErrNotExist) {
		return ErrNotFound
	}
	return err
}

// Close ends the open clip and lets another Store open the folder.
func (s *Store) Close() error {
	s.reader.turn.Lock()
	defer s.reader.turn.Unlock()
	lock := s.lock
	if lock == nil {
		return fs.ErrClosed
	}
	s.lock, s.open = nil, 0
	return lock.Close()
}
