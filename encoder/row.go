package encoder

import (
	"deercamd/encoder/internal/grid"
	"deercamd/encoder/internal/h264"
	"deercamd/encoder/internal/intra"
	"deercamd/encoder/internal/motion"
	"deercamd/encoder/internal/picture"
	"deercamd/encoder/internal/pixel"
	"deercamd/encoder/internal/work"
)

// tally is what coding some rows came to.
type tally struct {
	work work.Units
	// written counts macroblocks that were not skipped, and fast those that
	// moved far.
	written, fast int
	matches       ranking
}

func (t *tally) merge(other *tally) {
	t.work, t.written, t.fast = t.work+other.work, t.written+other.written, t.fast+other.fast
	t.matches.merge(&other.matches)
}

// rowCoder codes rows of macroblocks. Each thread has its own.
type rowCoder struct {
	*Encoder
	tally    tally
	searcher motion.Searcher
	intra    intra.Coder

	row               int
	strip             strip
	planes, reference pixel.Planes
	changes           []pixel.Change
	// coded holds the row's macroblocks that are not skipped.
	coded []h264.Macroblock

	src, skipPred, pred pixel.Macroblock
	scales              scales
}

func newRowCoder(e *Encoder) *rowCoder {
	columns := e.pictures.Columns
	c := &rowCoder{Encoder: e, changes: make([]pixel.Change, columns), coded: make([]h264.Macroblock, 0, columns)}
	c.searcher = motion.Searcher{Pictures: e.pictures, Grid: e.grid, Work: &c.tally.work}
	c.intra = intra.Coder{Pictures: e.pictures, Grid: e.grid, Work: &c.tally.work}
	return c
}

func (c *rowCoder) beginPicture() {
	c.tally = tally{}
	c.searcher.Tools, c.searcher.History = c.tools.search, c.history
	c.intra.Thorough = c.tools.thoroughIntra
	c.searcher.Noise = 256 * c.survey.grain / 20 // the mean magnitude is 0.8 deviations
}

// beginRow compares the whole row with its past, in one pass.
func (c *rowCoder) beginRow(row int) {
	c.row, c.coded, c.changed[row] = row, c.coded[:0], picture.Set{}
	c.planes, c.reference = c.strip.planes(c.source, row), c.pictures.Planes(c.pictures.Reference, row)
	pixel.CompareRow(c.changes, c.past.anchors[row*len(c.changes):], &c.planes, c.reference.Y, c.reference.Cb, c.pictures.Stride)
	c.tally.work += work.StillTest * work.Units(len(c.changes))
}

// codeColumns decides and reconstructs part of the row. The row above must be
// done up to one column further.
func (c *rowCoder) codeColumns(from, to int) {
	memories, stale := c.past.memories[c.row*len(c.changes):][:to], c.pictures.Stale(c.row)
	limits, number, key := c.plan.still, c.plan.number, c.plan.key
	afterCopy := false
	for column := from; column < to; column++ {
		m := &memories[column]
		still := limits.holds(&c.changes[column], m)
		// A still macroblock can be skipped only if that would not move it.
		if key || !still || m.settleAt == number || !afterCopy && !c.grid.SkipsInPlace(column, c.row) {
			c.examine(column, m, still)
			afterCopy = false
			continue
		}
		if afterCopy = true; stale.Has(column) {
			c.grid.At(column, c.row).Motion = grid.Motion{}
			pixel.Load(&c.pred, &c.reference, column)
			c.pictures.Store(&c.pred, column, c.row)
			c.tally.work += 2 * work.Copy
		}
	}
}

// examine codes a macroblock that may have changed, and remembers the result.
func (c *rowCoder) examine(column int, m *memory, still bool) {
	c.tally.work += work.Examine
	pixel.Load(&c.src, &c.planes, column)
	change, qp := &c.changes[column], c.plan.qpAfter(c.plan.number-m.codedAt)
	settling := still && m.settleAt == c.plan.number
	if settling {
		qp = min(qp, c.plan.settleQP)
	}
	var out *pixel.Macroblock
	if c.plan.key {
		out = c.codeIntra(column, c.quantisers.At(qp))
	} else {
		out = c.codePredicted(column, c.quantisers.At(qp))
	}
	cell := c.grid.At(column, c.row)
	copied := out == &c.skipPred && cell.Vectors[0] == h264.Vector{}
	lumaSAD, chromaSAD := int(change.LumaSAD), int(change.ChromaSAD)
	if !copied {
		c.changed[c.row].Add(column)
		lumaSAD = pixel.SAD(c.src[:], out[:], pixel.Stride, 16, 16)
		chromaSAD = pixel.SAD(c.src[pixel.Chroma:], out[pixel.Chroma:], pixel.Stride, 16, 8)
		if !c.plan.key && !settling {
			m.codedAt = c.plan.number
		}
		if !settling && qp > c.plan.settleQP {
			m.settleAt = c.plan.number + settleAfter
		}
	}
	if !copied || c.pictures.Stale(c.row).Has(column) {
		c.pictures.Store(out, column, c.row)
	}
	if motion.Fast(cell.Vectors[0]) {
		c.tally.fast++
	}
	c.past.anchors[c.row*len(c.changes)+column] = change.Sums
	c.plan.still.remember(m, lumaSAD, chromaSAD)
}

// next returns room for the syntax of a macroblock, which keep then adds to
// the row.
func (c *rowCoder) next(column int) *h264.Macroblock {
	m := &c.coded[:len(c.coded)+1][len(c.coded)]
	m.Column = column
	return m
}

func (c *rowCoder) keep() {
	c.coded = c.coded[:len(c.coded)+1]
}

// finishRow writes the row, and deblocks the one above, whose unfiltered
// samples intra prediction no longer needs. Rows finish in order.
func (c *rowCoder) finishRow() {
	c.writer.WriteRow(c.coded)
	c.lastQP = c.filter.SetQPs(c.row, c.coded, c.lastQP)
	edges := 0
	if c.row > 0 {
		edges += c.filter.Row(c.row-1, c.changed)
	}
	if c.row == c.pictures.Rows-1 {
		edges += c.filter.Row(c.row, c.changed)
	}
	c.tally.written += len(c.coded)
	c.tally.work += work.Header*work.Units(len(c.coded)) + work.Edge*work.Units(edges)
}
