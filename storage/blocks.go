package storage

import (
	"os"

	"golang.org/x/sys/unix"

	"deercamd/storage/internal/boltfile"
)

// smallestHole leaves a volume the short runs of free pages, which a deletion on a
// full disk needs.
const smallestHole = 16 * pageSize

// growth is what a transaction adds to a file, and how much more to take if the
// file has to grow.
type growth struct {
	bytes, step int64
}

// reserve takes the disk's blocks a step at a time. bbolt would leave a hole, and
// ext4 would then put its map of free blocks through its journal with every commit.
func (g growth) reserve(file *os.File, used int64) {
	wanted := used + g.bytes + commitOverhead
	if info, err := file.Stat(); err == nil && g.bytes > 0 && info.Size() < wanted {
		size := (wanted + min(g.step, used)) / pageSize * pageSize
		_ = unix.Fallocate(int(file.Fd()), 0, info.Size(), size-info.Size()) // bbolt can do without
	}
}

// erase clears the free pages that describe a clip, so that no salvage can bring it
// back, whatever else is lost. A settled volume also gives its free pages to the
// disk; the newest can write them again more cheaply.
func (v volume) erase(sequence uint64, settled bool) error {
	file, err := os.OpenFile(v.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	return v.view(func(f *boltfile.File) error {
		free, err := f.Free()
		if err != nil {
			return err
		}
		for _, span := range free {
			if settled && span.Size >= smallestHole &&
				unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, span.Offset, span.Size) == nil {
				continue
			}
			for offset, leaf := range f.LeavesIn(span) {
				meta, _ := leaf.Get(metaKey, maxMetaSize+checksumSize) // the checksum tells
				if _, err := unseal(sequence, metaIndex, meta); err != nil {
					continue
				}
				if _, err := file.WriteAt(make([]byte, pageSize), offset); err != nil {
					return err
				}
			}
		}
		return nil
	})
}
