package storage

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"math"
	"path/filepath"
	"sync"

	bolt "go.etcd.io/bbolt"
)

const volumesFolder = "volumes"

// Reader reads a store and never writes to it, so a read-only card will do.
// It holds no file open between calls, and is safe for concurrent use.
type Reader struct {
	dir string // of the volumes
	// turn queues this process's transactions, which bbolt would otherwise
	// make poll for each other's file lock.
	turn *sync.Mutex
}

// OpenReader opens the store in dir, whether or not a [Store] is writing to it.
func OpenReader(dir string) (*Reader, error) {
	r := newReader(dir)
	if _, err := listVolumes(r.dir); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s holds no store: %w", dir, fs.ErrNotExist)
	} else if err != nil {
		return nil, err
	}
	return r, nil
}

func newReader(dir string) *Reader {
	return &Reader{dir: filepath.Join(dir, volumesFolder), turn: new(sync.Mutex)}
}

func (r *Reader) view(v volume, work func(*bolt.Tx) error) error {
	r.turn.Lock()
	defer r.turn.Unlock()
	return v.view(work)
}

// Clips lists the clips, oldest first, including one that is being recorded.
// A volume or a clip that cannot be read yields an error, and the list goes on.
func (r *Reader) Clips() iter.Seq2[Clip, error] {
	return func(yield func(Clip, error) bool) {
		volumes, err := listVolumes(r.dir)
		if err != nil {
			yield(Clip{}, err)
			return
		}
		for _, v := range volumes {
			clips, faults := r.clipsIn(v)
			for _, fault := range faults {
				if !yield(Clip{}, fault) {
					return
				}
			}
			for _, clip := range clips {
				if !yield(clip, nil) {
					return
				}
			}
		}
	}
}

func (r *Reader) clipsIn(v volume) (clips []Clip, faults []error) {
	err := r.view(v, func(tx *bolt.Tx) error {
		sequences, err := clipSequences(tx)
		for _, sequence := range sequences {
			bucket := tx.Bucket(clipName(sequence))
			meta, err := unseal(sequence, metaIndex, bucket.Get([]byte(metaKey)))
			if err != nil {
				faults = append(faults, fmt.Errorf("volume %s: description of clip %d: %w", v.path, sequence, err))
				continue
			}
			chunks := int(min(bucket.Sequence(), math.MaxInt32))
			clips = append(clips, Clip{Sequence: sequence, Meta: bytes.Clone(meta), Chunks: chunks, volume: v})
		}
		return err
	})
	// A volume that has vanished was delivered since the folder was listed.
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		faults = append(faults, err)
	}
	return clips, faults
}

// Chunk returns the packets of a listed clip's chunk, counted from 0. They
// belong to the caller.
func (r *Reader) Chunk(clip Clip, index int) ([]Packet, error) {
	if index < 0 || index >= clip.Chunks {
		return nil, fmt.Errorf("clip %d has no chunk %d", clip.Sequence, index)
	}
	var value []byte
	err := r.view(clip.volume, func(tx *bolt.Tx) error {
		bucket := tx.Bucket(clipName(clip.Sequence))
		if bucket == nil {
			return ErrNotFound
		}
		if chunk := bucket.Bucket(chunkName(uint32(index))); chunk != nil {
			if stored := chunk.Get([]byte(packetsKey)); len(stored) <= maxChunkSize {
				value = bytes.Clone(stored)
			}
		}
		return nil
	})
	if errors.Is(err, fs.ErrNotExist) {
		err = ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	body, err := unseal(clip.Sequence, uint32(index), value)
	if err != nil {
		return nil, fmt.Errorf("volume %s: chunk %d of clip %d: %w", clip.volume.path, index, clip.Sequence, err)
	}
	return decodePackets(body)
}
