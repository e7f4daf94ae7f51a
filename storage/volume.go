package storage

import (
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
	"deercamd/storage/internal/boltfile"
)

const (
	volumeSuffix = ".volume"
	// lockTimeout is how long to wait for another process's transaction.
	lockTimeout = 30 * time.Second
	// growthStep is how much a volume's file grows at a time, at most.
	growthStep = 1 << 20
	// pageSize is not left to bbolt, which would take the kernel's: with the 16 KiB
	// of a Pi 5, each commit would write four times the overhead.
	pageSize = 4 << 10
)

var errLocked = fmt.Errorf("another process has held it for %v", lockTimeout)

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

func (v volume) size() int64 {
	if info, err := os.Stat(v.path); err == nil {
		return info.Size()
	}
	return 0
}

// create makes the volume under a temporary name, since a power cut while
// bbolt lays out a new file leaves one that it cannot open.
func (v volume) create() error {
	dir := filepath.Dir(v.path)
	temporary := filepath.Join(dir, "new.tmp")
	defer os.Remove(temporary)
	if err := v.layOut(temporary); err != nil {
		return fmt.Errorf("create volume %s: %w", v.path, err)
	}
	if err := os.Rename(temporary, v.path); err != nil {
		return err
	}
	return safefile.Sync(dir)
}

// layOut writes what the volume holds when it is empty, at another path.
func (v volume) layOut(path string) error {
	if err := os.WriteFile(path, nil, 0o644); err != nil {
		return err
	}
	return transact(path, growthStep, func(tx *bolt.Tx) error {
		header, err := tx.CreateBucket([]byte(headerBucket))
		if err != nil {
			return err
		}
		return errors.Join(putNumber(header, versionKey, formatVersion), v.account(tx, v.first))
	})
}

// locked lends the file, while no transaction of any process is under way.
func (v volume) locked(use func(file *os.File, size int64) error) error {
	file, err := os.Open(v.path)
	if err != nil {
		return err
	}
	defer file.Close()
	for deadline := time.Now().Add(lockTimeout); ; time.Sleep(5 * time.Millisecond) {
		if err = unix.Flock(int(file.Fd()), unix.LOCK_SH|unix.LOCK_NB); !errors.Is(err, unix.EWOULDBLOCK) {
			break
		}
		if time.Now().After(deadline) {
			return errLocked
		}
	}
	if err != nil {
		return err
	}
	// A child that is being started shares the descriptor for a moment, and the lock with it.
	defer func() { _ = unix.Flock(int(file.Fd()), unix.LOCK_UN) }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return use(file, info.Size())
}

// view takes whatever goes wrong inside the file for damage, a failed read too.
func (v volume) view(work func(*boltfile.File) error) error {
	return v.describe(v.locked(func(file *os.File, size int64) error {
		f, err := boltfile.Open(file, size)
		if err == nil {
			err = work(f)
		}
		if err == nil || errors.Is(err, ErrDamaged) || errors.Is(err, ErrNewerFormat) || errors.Is(err, ErrNotFound) {
			return err
		}
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}))
}

// inspect is [volume.readContents]. It comes before each first write of a clip,
// and each deletion.
func (v volume) inspect() (c contents, err error) {
	err = v.view(func(f *boltfile.File) (err error) {
		c, err = v.readContents(f)
		return err
	})
	return c, err
}

func (v volume) update(growth int, work func(*bolt.Tx) error) error {
	return v.describe(transact(v.path, growth, work))
}

func (v volume) describe(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("volume %s: %w", v.path, err)
}

// transact opens a file, commits one transaction and closes it. A file that has
// been damaged since its inspection makes bbolt panic or fault; that becomes
// [ErrDamaged].
func transact(path string, growth int, work func(*bolt.Tx) error) (err error) {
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
		Timeout: lockTimeout, PageSize: pageSize,
		OpenFile: func(name string, flag int, _ fs.FileMode) (f *os.File, err error) {
			// A volume that was deleted must not come back empty.
			file, err = os.OpenFile(name, flag&^os.O_CREATE, 0)
			return file, err
		},
	})
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return errLocked
	case errors.Is(err, bolterrors.ErrInvalid), errors.Is(err, bolterrors.ErrChecksum):
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	case err != nil:
		return err
	}
	db.AllocSize = growth
	err = db.Update(func(tx *bolt.Tx) error {
		if err := work(tx); err != nil {
			return err
		}
		return tx.Bucket([]byte(headerBucket)).Put([]byte(writerKey), writerMark(uint64(tx.ID())))
	})
	return errors.Join(err, db.Close())
}
