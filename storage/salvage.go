package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"math"
	"os"
	"slices"

	"deercamd/storage/internal/boltfile"
)

// piece is a sound chunk, wherever in the file it lies.
type piece struct {
	span  boltfile.Span
	index uint32
	// firstKey counts the packets before its first key frame, or is -1 if it has
	// none. The first skip packets are left out.
	firstKey, skip int
}

func (p piece) read(file io.ReaderAt, sequence uint64) ([]Packet, error) {
	value := make([]byte, p.span.Size)
	if _, err := file.ReadAt(value, p.span.Offset); err != nil {
		return nil, err
	}
	packets, err := openChunk(sequence, p.index, value)
	if err != nil {
		return nil, err
	}
	return packets[min(p.skip, len(packets)):], nil
}

// remains is what a search has found of one clip.
type remains struct {
	meta       []byte
	incomplete bool
	// chunks is how many it is said to have had, and listed whether a list of clips says so.
	chunks uint64
	listed bool
	pieces map[uint32]piece
}

// finds is what can be saved of a volume.
type finds struct {
	clips []Clip
	// lost has the clips that were there, and of which nothing plays.
	lost []uint64
}

// searcher goes through every page of a volume, and believes only checksums.
type searcher struct {
	volume volume
	file   io.ReaderAt
	clips  map[uint64]*remains
	// Of the numbers below next, these are gone.
	next uint64
	gone map[uint64]bool
	// tried spares the work on what several old pages lead to.
	tried map[lead]bool
	metas map[string]uint64
}

type lead struct {
	sequence uint64
	index    uint32
	at       uint64
}

func (v volume) search() (found finds, err error) {
	// If the list of clips is sound, it is the last word on which of them are left.
	listed, unlisted := v.inspect()
	err = v.locked(func(file *os.File, size int64) error {
		s := searcher{volume: v, file: file, clips: map[uint64]*remains{}, gone: map[uint64]bool{}, tried: map[lead]bool{}, metas: map[string]uint64{}}
		for leaf := range boltfile.Leaves(file, size) {
			s.leaf(leaf)
		}
		if unlisted == nil {
			s.keepOnly(listed)
		}
		if errors.Is(unlisted, boltfile.ErrCutShort) {
			s.doubtTheLast()
		}
		if errors.Is(unlisted, boltfile.ErrCutShort) || unlisted != nil && s.next == 0 {
			s.expectUpTo(v.successor())
		}
		found = s.conclude()
		return nil
	})
	return found, v.describe(err)
}

// traces lists the clips that a damaged volume has held, those that are lost first.
func (v volume) traces() (clips []Clip, err error) {
	found, err := v.search()
	for _, sequence := range found.lost {
		clips = append(clips, Clip{Sequence: sequence, volume: v})
	}
	return append(clips, found.clips...), err
}

func (s *searcher) of(sequence uint64) *remains {
	if s.clips[sequence] == nil {
		s.clips[sequence] = &remains{pieces: map[uint32]piece{}}
	}
	return s.clips[sequence]
}

func (s *searcher) inRange(sequence uint64) bool {
	return sequence >= s.volume.first && sequence-s.volume.first < maxClipsInVolume
}

func (s *searcher) isNew(l lead) bool {
	tried := s.tried[l]
	s.tried[l] = true
	return !tried
}

// leaf takes a page of the top level, of a clip or of a chunk.
func (s *searcher) leaf(page boltfile.Bucket) {
	s.chunk(page, 0, 0)
	s.clip(page, s.description(page))
	for e, err := range page.Entries() {
		if err != nil || !e.IsBucket {
			continue
		}
		bucket, err := e.Bucket()
		switch sequence, isClip := sequenceOf(e.Key); {
		case err != nil:
		case string(e.Key) == headerBucket:
			s.header(bucket)
		case isClip && s.inRange(sequence):
			if r := s.of(sequence); bucket.Sequence <= math.MaxUint16 {
				r.chunks, r.listed = max(r.chunks, bucket.Sequence), true
			}
			if s.isNew(lead{sequence, metaIndex, bucket.Root}) {
				s.clip(bucket, sequence)
			}
		}
	}
}

func (s *searcher) header(header boltfile.Bucket) {
	next, _ := getNumber(header, nextKey) // the checksum tells
	value, _ := header.Get(goneKey, maxClipsInVolume)
	gone, err := unseal(next, goneIndex, value)
	if err != nil || !s.inRange(next-1) {
		return
	}
	s.next = max(s.next, next)
	for i := range uint64(8 * len(gone)) {
		if gone[i/8]>>(i%8)&1 == 1 {
			s.gone[s.volume.first+i] = true
		}
	}
}

// description returns the clip whose description a bucket holds, or 0. Only its
// checksum says which that is.
func (s *searcher) description(bucket boltfile.Bucket) (sequence uint64) {
	incomplete := false
	for e, err := range bucket.Entries() {
		if incomplete = incomplete || string(e.Key) == incompleteKey; err != nil || string(e.Key) != metaKey {
			continue
		}
		value, _ := e.Value(maxMetaSize + checksumSize)
		var known bool
		sequence, known = s.metas[string(value)]
		for try := s.volume.first; !known && s.inRange(try); try++ {
			if meta, err := unseal(try, metaIndex, value); err == nil {
				sequence, known, s.of(try).meta = try, true, append([]byte{}, meta...)
			}
		}
		s.metas[string(value)] = sequence
	}
	if sequence != 0 && incomplete {
		s.of(sequence).incomplete = true
	}
	return sequence
}

// clip takes the chunks that a bucket lists. The sequence is 0 if it is not known.
func (s *searcher) clip(bucket boltfile.Bucket, sequence uint64) {
	var following uint32
	for e, err := range bucket.Entries() {
		if index, isChunk := indexOf(e.Key); err == nil && isChunk {
			// A name has no checksum, and is believed only after its neighbour.
			if sequence != 0 && index == following {
				s.of(sequence).chunks = max(s.of(sequence).chunks, uint64(index)+1)
			}
			following = index + 1
			if chunk, err := e.Bucket(); err == nil {
				s.chunk(chunk, sequence, index)
			}
		}
	}
}

// chunk tries both the place that led to a chunk, and the one that it names.
func (s *searcher) chunk(bucket boltfile.Bucket, sequence uint64, index uint32) {
	if index == 0 && bucket.Root == 0 {
		s.description(bucket)
	}
	leads := []lead{{sequence: sequence, index: index}}
	var span boltfile.Span
	for e, err := range bucket.Entries() {
		switch {
		case err != nil:
		case string(e.Key) == packetsKey:
			span = e.Span()
		case string(e.Key) == placeKey:
			if at, _ := e.Value(placeSize); len(at) == placeSize {
				leads = append(leads, lead{sequence: binary.BigEndian.Uint64(at), index: binary.BigEndian.Uint32(at[8:])})
			}
		}
	}
	for _, l := range leads {
		if l.at = uint64(span.Offset); span.Size == 0 || span.Size > maxChunkSize || !s.inRange(l.sequence) || !s.isNew(l) {
			continue
		}
		p := piece{span: span, index: l.index}
		if packets, err := p.read(s.file, l.sequence); err == nil && len(packets) > 0 {
			p.firstKey = slices.IndexFunc(packets, func(p Packet) bool { return p.Key })
			s.of(l.sequence).pieces[l.index] = p
		}
	}
}

func (s *searcher) keepOnly(listed contents) {
	kept := map[uint64]*remains{}
	for _, c := range listed.clips {
		r := s.of(c.Sequence)
		r.meta, r.incomplete, r.chunks = append([]byte{}, c.Meta...), c.Incomplete, uint64(c.Chunks)
		maps.DeleteFunc(r.pieces, func(index uint32, _ piece) bool { return uint64(index) >= r.chunks })
		kept[c.Sequence] = r
	}
	s.clips, s.next, s.gone = kept, 0, nil
}

// doubtTheLast is for a file that has lost its end: that has most likely taken the
// end of a clip, with every page that would tell.
func (s *searcher) doubtTheLast() {
	if len(s.clips) > 0 {
		last := s.clips[slices.Max(slices.Collect(maps.Keys(s.clips)))]
		last.incomplete = last.incomplete || !last.listed
	}
}

// expectUpTo counts as lost the numbers between the last that has left a trace and
// the next volume's. Some of those clips may have been delivered.
func (s *searcher) expectUpTo(successor uint64) {
	for sequence := successor - 1; s.inRange(successor) && s.inRange(sequence) && sequence >= s.next && s.clips[sequence] == nil; sequence-- {
		s.of(sequence)
	}
}

func (s *searcher) conclude() (found finds) {
	for sequence := s.volume.first; s.inRange(sequence); sequence++ {
		r := s.clips[sequence]
		if s.gone[sequence] || r == nil && sequence >= s.next {
			continue
		}
		c := Clip{Sequence: sequence, volume: s.volume}
		if r != nil && r.meta != nil {
			c.Meta = bytes.Clone(r.meta)
			c.pieces, c.Incomplete = r.playable()
		}
		if c.Chunks = len(c.pieces); c.Chunks > 0 {
			found.clips = append(found.clips, c)
		} else {
			found.lost = append(found.lost, sequence)
		}
	}
	return found
}

// playable leaves out what follows a gap, up to the next key frame.
func (r *remains) playable() (pieces []piece, incomplete bool) {
	var expected uint32
	for _, index := range slices.Sorted(maps.Keys(r.pieces)) {
		p := r.pieces[index]
		if index != expected {
			if incomplete = true; p.firstKey < 0 {
				continue
			}
			p.skip = p.firstKey
		}
		pieces, expected = append(pieces, p), index+1
	}
	return pieces, incomplete || r.incomplete || uint64(expected) < r.chunks
}
