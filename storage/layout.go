package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	bolt "go.etcd.io/bbolt"

	"deercamd/storage/internal/boltfile"
)

// formatVersion rises only when an earlier release would misread a volume.
// New keys and buckets do not need it.
const formatVersion = 1

// Buckets and keys of a volume. A reader must do without writer, gone, at and
// the copy of meta, which not every volume has.
const (
	headerBucket = "header"
	versionKey   = "version"
	nextKey      = "next"   // the next sequence number to give out
	writerKey    = "writer" // the format version and the number of the last transaction
	goneKey      = "gone"   // a bit for each sequence number that has no clip any more

	clipPrefix    = "clip"
	metaKey       = "meta"
	incompleteKey = "incomplete"

	chunkPrefix = "c"
	// placeKey lets a chunk be found when the pages that lead to it are lost. It
	// sorts before the packets, and so lies in the chunk's first page.
	placeKey   = "at"
	packetsKey = "packets"
)

// maxClipsInVolume bounds the sequence numbers that a volume can have given
// out, which lets recording go on after one that cannot be read.
const maxClipsInVolume = 1000

func clipName(sequence uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte(clipPrefix), sequence)
}

func sequenceOf(name []byte) (uint64, bool) {
	if number, is := bytes.CutPrefix(name, []byte(clipPrefix)); is && len(number) == 8 {
		return binary.BigEndian.Uint64(number), true
	}
	return 0, false
}

func chunkName(index uint32) []byte {
	return binary.BigEndian.AppendUint32([]byte(chunkPrefix), index)
}

func indexOf(name []byte) (uint32, bool) {
	if number, is := bytes.CutPrefix(name, []byte(chunkPrefix)); is && len(number) == 4 {
		return binary.BigEndian.Uint32(number), true
	}
	return 0, false
}

func putNumber(bucket *bolt.Bucket, key string, n uint64) error {
	return bucket.Put([]byte(key), binary.BigEndian.AppendUint64(nil, n))
}

func getNumber(bucket boltfile.Bucket, key string) (uint64, error) {
	value, err := bucket.Get(key, 8)
	if err != nil || len(value) != 8 {
		return 0, fmt.Errorf("its header lacks %q", key)
	}
	return binary.BigEndian.Uint64(value), nil
}

func writerMark(transaction uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte{formatVersion}, transaction)
}

// readHeader returns the next sequence number of a volume whose format this release knows.
func (v volume) readHeader(f *boltfile.File) (uint64, error) {
	header, err := f.Root().Bucket([]byte(headerBucket))
	if err != nil {
		return 0, err
	}
	version, err := getNumber(header, versionKey)
	if err != nil {
		return 0, err
	}
	// A changed byte must not pass for a later release, at which a node would stop.
	mark, _ := header.Get(writerKey, 9)
	switch {
	case version == formatVersion:
	case version == 0 || version > math.MaxUint16 || bytes.Equal(mark, writerMark(f.Transaction())):
		return 0, errors.New("its version is not the one that was written")
	default:
		return 0, fmt.Errorf("format version %d: %w", version, ErrNewerFormat)
	}
	next, err := getNumber(header, nextKey)
	if err == nil && (next < v.first || next > v.first+maxClipsInVolume) {
		err = errors.New("its next sequence number is out of range")
	}
	// An earlier release moves the number on without the list that vouches for it.
	if err == nil && bytes.Equal(mark, writerMark(f.Transaction())) {
		if gone, _ := header.Get(goneKey, maxClipsInVolume); gone != nil {
			_, err = unseal(next, goneIndex, gone)
		}
	}
	return next, err
}

// account notes which of the numbers below next have no clip. Pages of a deleted
// clip linger in the file, and a salvage must not bring it back.
func (v volume) account(tx *bolt.Tx, next uint64) error {
	gone := make([]byte, (next-v.first+7)/8)
	for i := range next - v.first {
		gone[i/8] |= 1 << (i % 8)
	}
	clips := tx.Cursor()
	for name, _ := clips.First(); name != nil; name, _ = clips.Next() {
		if sequence, is := sequenceOf(name); is && sequence >= v.first && sequence < next {
			gone[(sequence-v.first)/8] &^= 1 << ((sequence - v.first) % 8)
		}
	}
	header := tx.Bucket([]byte(headerBucket))
	return errors.Join(putNumber(header, nextKey, next), header.Put([]byte(goneKey), seal(next, goneIndex, gone)))
}

// putClip adds a clip with its first chunk, beside which lies a second copy of
// the description: without that, all its chunks would hang on one page.
func putClip(tx *bolt.Tx, c Clip, body []byte) error {
	clip, err := tx.CreateBucket(clipName(c.Sequence))
	if err != nil {
		return err
	}
	if err := putChunk(clip, c.Sequence, 0, body); err != nil {
		return err
	}
	meta := seal(c.Sequence, metaIndex, bytes.Clone(c.Meta))
	for _, bucket := range []*bolt.Bucket{clip, clip.Bucket(chunkName(0))} {
		if err = errors.Join(err, bucket.Put([]byte(metaKey), meta)); c.Incomplete {
			err = errors.Join(err, bucket.Put([]byte(incompleteKey), []byte{1}))
		}
	}
	return err
}

// putChunk makes a chunk the last of a clip. It may be there already, from a
// commit that failed late. It gets a bucket of its own: as a plain value it would
// share a leaf with its neighbours, and bbolt would write those again with every
// commit.
func putChunk(clip *bolt.Bucket, sequence uint64, index uint32, body []byte) error {
	if clip == nil || clip.Sequence() != uint64(index) && clip.Sequence() != uint64(index)+1 {
		return fmt.Errorf("%w: clip %d is not as it was left", ErrDamaged, sequence)
	}
	chunk, err := clip.CreateBucketIfNotExists(chunkName(index))
	if err != nil {
		return err
	}
	return errors.Join(
		clip.SetSequence(uint64(index)+1),
		chunk.Put([]byte(placeKey), place(sequence, index)),
		chunk.Put([]byte(packetsKey), seal(sequence, index, body)))
}

// contents is what a volume lists.
type contents struct {
	next  uint64
	clips []Clip
}

// readContents checks all of a volume but the bytes of its chunks. With an error,
// it still returns the clips that are sound as far as that goes.
func (v volume) readContents(f *boltfile.File) (c contents, err error) {
	if c.next, err = v.readHeader(f); err != nil {
		return c, err
	}
	fault := f.Check()
	for e, err := range f.Root().Entries() {
		sequence, isClip := sequenceOf(e.Key)
		var clip Clip
		switch {
		case err != nil:
		case !isClip:
			// A later release may add buckets, but this one is a clip that lost its name.
			if bucket, _ := e.Bucket(); e.IsBucket && bucket.Sequence > 0 && len(e.Key) == len(clipName(0)) {
				err = errors.New("a clip's name is malformed")
			}
		case sequence < v.first || sequence >= c.next:
			err = fmt.Errorf("clip %d does not belong here", sequence)
		default:
			if clip, err = v.readClip(sequence, e); err == nil {
				c.clips = append(c.clips, clip)
			}
		}
		if fault == nil {
			fault = err
		}
	}
	return c, fault
}

func (v volume) readClip(sequence uint64, e boltfile.Entry) (Clip, error) {
	c := Clip{Sequence: sequence, volume: v}
	bucket, err := e.Bucket()
	if err != nil {
		return c, err
	}
	var meta []byte
	for e, err := range bucket.Entries() {
		switch index, isChunk := indexOf(e.Key); {
		case err != nil:
			return c, err
		case isChunk && index == uint32(c.Chunks):
			c.Chunks++
		case string(e.Key) == metaKey:
			meta, _ = e.Value(maxMetaSize + checksumSize) // the checksum tells
		case string(e.Key) == incompleteKey:
			c.Incomplete = true
		}
	}
	if meta, err = unseal(sequence, metaIndex, meta); err != nil {
		return c, fmt.Errorf("description of clip %d: %w", sequence, err)
	}
	if c.Meta = bytes.Clone(meta); uint64(c.Chunks) != bucket.Sequence {
		return c, fmt.Errorf("clip %d has not the chunks that it should", sequence)
	}
	return c, nil
}

// readChunk returns the sealed value of a chunk.
func readChunk(f *boltfile.File, c Clip, index int) ([]byte, error) {
	clip, err := f.Root().Bucket(clipName(c.Sequence))
	if errors.Is(err, boltfile.ErrNoKey) {
		return nil, ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	// A salvage since the listing may have numbered the chunks anew.
	if _, err := clip.Find([]byte(incompleteKey)); err == nil && (!c.Incomplete || clip.Sequence != uint64(c.Chunks)) {
		return nil, ErrNotFound
	}
	chunk, err := clip.Bucket(chunkName(uint32(index)))
	if err != nil {
		return nil, err
	}
	return chunk.Get(packetsKey, maxChunkSize)
}

// countClips reads only the names.
func countClips(f *boltfile.File) (clips int) {
	for e, err := range f.Root().Entries() {
		if _, is := sequenceOf(e.Key); is && err == nil {
			clips++
		}
	}
	return clips
}
