package storage

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
	"golang.org/x/sys/unix"

	"deercamd/internal/safefile"
)

// formatVersion rises only when an earlier release would misread a volume.
// New keys and buckets do not need it.
const formatVersion = 1

// Buckets and keys of a volume.
const (
	headerBucket = "header"
	versionKey   = "version"
	nextKey      = "next" // the next sequence number to give out
	clipPrefix   = "clip"
	metaKey      = "meta"
	chunkPrefix  = "c"
	packetsKey   = "packets"
)

const (
	volumeSuffix = ".volume"
	// maxClipsInVolume bounds the sequence numbers that a volume can have
	// given out, which lets recording go on after one that cannot be read.
	maxClipsInVolume = 1000
	// lockTimeout is how long to wait for another process's transaction.
	lockTimeout = 30 * time.Second
	// growthStep is how much a volume's file grows at a time.
	growthStep = 1 << 20
)

// volume is a bbolt file, named after the first sequence number it gave out.
//
// It is open only for the length of one transaction. bbolt locks a file for as
// long as it is open, so this is what lets `export` read beside the daemon; it
// also leaves no mapping of a card that may fail.
type volume struct {
	path  string
	first uint64
}

func volumeIn(dir string, first uint64) volume {
	return volume{path: filepath.Join(dir, fmt.Sprintf("%010d%s", first, volumeSuffix)), first: first}
}

// listVolumes returns the volumes of a folder, oldest first.
func listVolumes(dir string) ([]volume, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var firsts []uint64
	for _, entry := range entries {
		number, isVolume := strings.CutSuffix(entry.Name(), volumeSuffix)
		if first, err := strconv.ParseUint(number, 10, 63); isVolume && err == nil {
			firsts = append(firsts, first)
		}
	}
	slices.Sort(firsts)
	volumes := make([]volume, len(firsts))
	for i, first := range firsts {
		volumes[i] = volumeIn(dir, first)
	}
	return volumes, nil
}

// create makes the volume under a temporary name, since a power cut while
// bbolt lays out a new file leaves one that it cannot open.
func (v volume) create() error {
	dir := filepath.Dir(v.path)
	temporary := filepath.Join(dir, "new.tmp")
	if err := os.WriteFile(temporary, nil, 0o644); err != nil {
		return err
	}
	defer os.Remove(temporary)
	err := transact(temporary, true, func(tx *bolt.Tx) error {
		header, err := tx.CreateBucket([]byte(headerBucket))
		if err != nil {
			return err
		}
		return errors.Join(putNumber(header, versionKey, formatVersion), putNumber(header, nextKey, v.first))
	})
	if err != nil {
		return fmt.Errorf("create volume %s: %w", v.path, err)
	}
	if err := os.Rename(temporary, v.path); err != nil {
		return err
	}
	return safefile.Sync(dir)
}

func (v volume) view(work func(*bolt.Tx) error) error {
	return v.checked(false, work)
}

func (v volume) update(work func(*bolt.Tx) error) error {
	return v.checked(true, work)
}

// checked runs a transaction on a volume whose format this release knows.
func (v volume) checked(write bool, work func(*bolt.Tx) error) error {
	// bbolt would take an empty file for a new one.
	if info, err := os.Stat(v.path); err == nil && info.Size() == 0 {
		return fmt.Errorf("volume %s: %w: it is empty", v.path, ErrDamaged)
	}
	err := transact(v.path, write, func(tx *bolt.Tx) error {
		version, err := headerNumber(tx, versionKey)
		if err != nil {
			return err
		}
		if version > formatVersion {
			return fmt.Errorf("format version %d: %w", version, ErrNewerFormat)
		}
		return work(tx)
	})
	if err != nil {
		return fmt.Errorf("volume %s: %w", v.path, err)
	}
	return nil
}

// transact opens a file, runs one transaction and closes it. bbolt panics or
// faults on some damaged files; that becomes [ErrDamaged].
func transact(path string, write bool, work func(*bolt.Tx) error) (err error) {
	var file *os.File
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			// A mapping that bbolt left behind would keep the lock.
			_ = unix.Flock(int(file.Fd()), unix.LOCK_UN)
			_ = file.Close()
			err = fmt.Errorf("%w: %v", ErrDamaged, cause)
		}
	}()
	db, err := bolt.Open(path, 0, &bolt.Options{
		ReadOnly: !write,
		Timeout:  lockTimeout,
		OpenFile: func(name string, flag int, _ fs.FileMode) (f *os.File, err error) {
			// A volume that was deleted must not come back empty.
			file, err = os.OpenFile(name, flag&^os.O_CREATE, 0)
			return file, err
		},
	})
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return fmt.Errorf("another process has held it for %v", lockTimeout)
	case errors.Is(err, bolterrors.ErrInvalid), errors.Is(err, bolterrors.ErrChecksum):
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	case err != nil:
		return err
	}
	db.AllocSize = growthStep
	if write {
		err = db.Update(work)
	} else {
		err = db.View(work)
	}
	return errors.Join(err, db.Close())
}

func putNumber(bucket *bolt.Bucket, key string, n uint64) error {
	return bucket.Put([]byte(key), binary.BigEndian.AppendUint64(nil, n))
}

func headerNumber(tx *bolt.Tx, key string) (uint64, error) {
	if header := tx.Bucket([]byte(headerBucket)); header != nil {
		if value := header.Get([]byte(key)); len(value) == 8 {
			return binary.BigEndian.Uint64(value), nil
		}
	}
	return 0, fmt.Errorf("%w: its header lacks %q", ErrDamaged, key)
}

func clipName(sequence uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte(clipPrefix), sequence)
}

func chunkName(index uint32) []byte {
	return binary.BigEndian.AppendUint32([]byte(chunkPrefix), index)
}

// clipSequences lists the clips of a volume in order.
func clipSequences(tx *bolt.Tx) ([]uint64, error) {
	var sequences []uint64
	err := tx.ForEach(func(name []byte, _ *bolt.Bucket) error {
		if number, isClip := strings.CutPrefix(string(name), clipPrefix); isClip && len(number) == 8 {
			sequences = append(sequences, binary.BigEndian.Uint64([]byte(number)))
		}
		return nil
	})
	return sequences, err
}

// putChunk adds a chunk to a clip. The chunk gets a bucket of its own: as a
// plain value it would share a leaf with its neighbours, and bbolt would write
// those again with every commit.
func putChunk(clip *bolt.Bucket, sequence uint64, body []byte) error {
	count, err := clip.NextSequence()
	if err != nil {
		return err
	}
	index := uint32(count - 1)
	chunk, err := clip.CreateBucket(chunkName(index))
	if err != nil {
		return err
	}
	return chunk.Put([]byte(packetsKey), seal(sequence, index, body))
}
