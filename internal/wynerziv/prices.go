package wynerziv

import "deercamd/internal/work"

// The price of each operation that the ordinary encoder lacks, in its units.
// BenchmarkWork compares them with processor time.
const (
	transformPrice work.Units = 36 // an 8x8 block, either way, with its levels
	blendPrice     work.Units = 40 // a macroblock
	mapPrice       work.Units = 3  // a macroblock of the map
	mapBytePrice   work.Units = 20
	// The rest are for 16 bits of a plane, or 16 edges of a graph.
	planePrice  work.Units = 10 // cutting or taking in a plane
	ladderPrice work.Units = 16 // making or inverting a ladder
	modelPrice  work.Units = 130
	visitPrice  work.Units = 12
	// Decoding a key frame.
	keyMacroblockPrice work.Units = 100
	keyBytePrice       work.Units = 14
)

func per16(price work.Units, count int) work.Units { return price * work.Units(count) / 16 }
