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
}

// presets holds efforts 0, 25, 50, 75 and 100.
var presets = [...]tools{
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

// toolsFor takes the switches of the preset at or below an effort, and moves
// the amounts towards the next.
func toolsFor(effort int) tools {
	const span = MaxEffort / (len(presets) - 1)
	t, next := presets[effort/span], presets[min(effort/span+1, len(presets)-1)]
	blend := func(v *int, target int) { *v += (target - *v) * (effort % span) / span }
	blend(&t.search.Budget, next.search.Budget)
	blend(&t.search.Settled, next.search.Settled)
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
