package encoder

import "deercamd/encoder/internal/motion"

// tools is what an effort means. Thresholds in bits scale with the quantiser:
// each stands for the error that so many bits are worth.
type tools struct {
	search motion.Tools
	// stillBits is the change below which a macroblock is not looked at.
	stillBits int
	// zeroShare is the percentage of changed macroblocks, those that match
	// best, that are forced to zero without a search or a transform.
	zeroShare int
	// skipBits is the profit from a residual up to which a macroblock is
	// skipped without a search; intraBits that above which intra is tried.
	skipBits, intraBits int
	// alwaysSearch skips without a search only where nothing moves.
	alwaysSearch bool
	// intra4x4Bits is the cost of Intra16x16 above which Intra4x4 is tried.
	intra4x4Bits int
	// thoroughIntra adds the plane modes, and Intra4x4 in P pictures.
	thoroughIntra bool
	// weigh codes each promising mode before choosing; it needs search.SATD.
	weigh bool
	// restDivisor divides the frame rate while nothing changes.
	restDivisor int
	cabac       bool
	// coarser is added to the base QP, which leaves fewer macroblocks to code.
	coarser int
}

// A level is an effort, or below 0 one of the frugal levels that only a cap on
// work calls for. Presets lie presetSpan apart, from leastLevel up.
const (
	leastLevel = -125
	presetSpan = 25
)

var presets = [...]tools{
	{
		search:    motion.Tools{Budget: 4, Settled: 4000},
		stillBits: 100, zeroShare: 50, skipBits: 40, intraBits: 4000, intra4x4Bits: 9000, restDivisor: 2, coarser: 14,
	},
	{
		search:    motion.Tools{Budget: 6, Settled: 150},
		stillBits: 100, zeroShare: 50, skipBits: 40, intraBits: 300, intra4x4Bits: 9000, restDivisor: 2, coarser: 14,
	},
	{
		search:    motion.Tools{Budget: 8, Settled: 120},
		stillBits: 100, zeroShare: 45, skipBits: 35, intraBits: 240, intra4x4Bits: 4000, restDivisor: 2, coarser: 9,
	},
	{
		search:    motion.Tools{Budget: 8, Refinements: 1, Settled: 100},
		stillBits: 100, zeroShare: 40, skipBits: 30, intraBits: 200, intra4x4Bits: 2000, restDivisor: 2, coarser: 5,
	},
	{
		search:    motion.Tools{Budget: 10, Refinements: 1, Settled: 85},
		stillBits: 100, zeroShare: 35, skipBits: 25, intraBits: 160, intra4x4Bits: 1000, restDivisor: 2, coarser: 2,
	},
	// Effort 0.
	{
		search:    motion.Tools{Budget: 12, Refinements: 1, Settled: 70},
		stillBits: 100, zeroShare: 30, skipBits: 20, intraBits: 120, intra4x4Bits: 600, restDivisor: 2,
	},
	{
		search:    motion.Tools{Budget: 20, Refinements: 1, Settled: 55, Split: 200, SplitRefinements: 1},
		stillBits: 60, zeroShare: 20, skipBits: 12, intraBits: 60, intra4x4Bits: 400, restDivisor: 1, cabac: true,
	},
	{
		search:    motion.Tools{Budget: 28, Refinements: 1, SATD: true, Settled: 40, Split: 170, SplitRefinements: 1},
		stillBits: 28, zeroShare: 10, skipBits: 4, intraBits: 30, intra4x4Bits: 150, thoroughIntra: true, restDivisor: 1, cabac: true,
	},
	{
		search:    motion.Tools{Budget: 40, Refinements: 2, SATD: true, Settled: 30, Split: 90, SplitRefinements: 1, SplitSlack: 4},
		stillBits: 18, skipBits: 1, intra4x4Bits: 120, thoroughIntra: true, weigh: true, restDivisor: 1, cabac: true,
	},
	{
		search:    motion.Tools{Budget: 64, Refinements: 2, SATD: true, Split: 20, SplitRefinements: 2, SplitSlack: 16},
		stillBits: 8, alwaysSearch: true, intra4x4Bits: 60, thoroughIntra: true, weigh: true, restDivisor: 1, cabac: true,
	},
}

// toolsFor takes the switches of the preset at or below a level, and moves the
// amounts towards the next.
func toolsFor(level int) tools {
	i, beyond := (level-leastLevel)/presetSpan, (level-leastLevel)%presetSpan
	t, next := presets[i], presets[min(i+1, len(presets)-1)]
	blend := func(v *int, target int) { *v += (target - *v) * beyond / presetSpan }
	blend(&t.search.Budget, next.search.Budget)
	blend(&t.search.Settled, next.search.Settled)
	blend(&t.coarser, next.coarser)
	blend(&t.stillBits, next.stillBits)
	blend(&t.zeroShare, next.zeroShare)
	blend(&t.skipBits, next.skipBits)
	blend(&t.intraBits, next.intraBits)
	blend(&t.intra4x4Bits, next.intra4x4Bits)
	if t.search.Split > 0 {
		blend(&t.search.Split, next.search.Split)
		blend(&t.search.SplitSlack, next.search.SplitSlack)
	}
	return t
}

// rationed returns the tools of a level under a cap. Intra4x4 and SATD buy more
// for their work than partitions do, so an effort that has them keeps them for
// longer, and splits only its worst matches.
func rationed(level int, effort *tools) tools {
	const leastForIntra, leastForSATD, firstWithSATD, splitPerLevel = -25, 10, 50, 12
	t := toolsFor(level)
	t.thoroughIntra = effort.thoroughIntra && level >= leastForIntra
	if effort.search.SATD && level >= leastForSATD && level < firstWithSATD {
		t.search.SATD, t.search.SplitRefinements = true, 1
		t.search.Split = toolsFor(firstWithSATD).search.Split + splitPerLevel*(firstWithSATD-level)
	}
	return t
}

// evenly returns the tools of a level for an even split: each is given to every
// changed macroblock or to none, whatever its mismatch.
func evenly(level int) tools {
	const never = 1 << 14
	t := toolsFor(level)
	t.zeroShare, t.skipBits, t.search.Settled, t.intraBits, t.intra4x4Bits = 0, -1, 0, never, 0
	switch {
	case level < -50:
		t.search.Settled = never
	case level >= 50:
		t.search.Split, t.intraBits = 1, -1
	case level >= 0:
		t.search.Split, t.intraBits = 0, -1
	}
	return t
}
