package wynerziv

import (
	"encoding/binary"
	"math/bits"

	"deercamd/internal/wynerziv/ldpca"
	"deercamd/internal/wynerziv/motion"
)

// progress is how far the station has come with a W frame. It is a view of bytes
// whose size follows from the base, and which are all zero at the start:
//
//	the last round answered, and whether the search is done: 1 byte each
//	each word's state: 11 bytes
//	the ladder, in which a solved word takes the place of its rungs
//	the path of each macroblock that has levels: 8 bytes
type progress struct {
	data                 []byte
	words, ladder, paths []byte
}

const wordStateSize, pathSize = 11, 8

func progressSize(b *base, coded int) int {
	return 2 + wordStateSize*len(b.words) + b.ladderSize() + pathSize*coded
}

func viewProgress(data []byte, b *base) progress {
	f := fields{rest: data[2:]}
	return progress{data, f.bytes(wordStateSize * len(b.words)), f.bytes(b.ladderSize()), f.rest}
}

func (p progress) round() int      { return int(p.data[0]) }
func (p progress) setRound(n int)  { p.data[0] = byte(n) }
func (p progress) searched() bool  { return p.data[1] != 0 }
func (p progress) markAsSearched() { p.data[1] = 1 }

type wordState struct {
	// have has a bit for each rung that came.
	have uint64
	// failed is the most rungs that were too few, and wanted how many to have next.
	failed, wanted int
	solved         bool
}

// usable counts the rungs up to the first that is missing.
func (s wordState) usable() int { return bits.TrailingZeros64(^s.have) }

func (p progress) word(i int) wordState {
	b := p.words[i*wordStateSize:]
	return wordState{binary.LittleEndian.Uint64(b), int(b[8]), min(int(b[9]), ldpca.Rungs), b[10] != 0}
}

func (p progress) setWord(i int, s wordState) {
	b := p.words[i*wordStateSize:]
	binary.LittleEndian.PutUint64(b, s.have)
	if b[8], b[9], b[10] = byte(s.failed), byte(s.wanted), 0; s.solved {
		b[10] = 1
	}
}

func (p progress) path(i int) motion.Path {
	part := func(n int) int16 { return int16(binary.LittleEndian.Uint16(p.paths[i*pathSize+2*n:])) }
	return motion.Path{Past: motion.Vector{X: part(0), Y: part(1)}, Future: motion.Vector{X: part(2), Y: part(3)}}
}

func (p progress) setPath(i int, path motion.Path) {
	for n, part := range [...]int16{path.Past.X, path.Past.Y, path.Future.X, path.Future.Y} {
		binary.LittleEndian.PutUint16(p.paths[i*pathSize+2*n:], uint16(part))
	}
}
