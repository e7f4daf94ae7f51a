package encoder

import (
	"math"

	"deercamd/encoder/internal/grid"
	"deercamd/encoder/internal/pixel"
	"deercamd/frame"
)

// Stats describes a coded frame. A repeat has none.
type Stats struct {
	// Distortion is the mean squared error of luma, and Variance what that was
	// before the residual. Both are estimates.
	Distortion, Variance float64
	// Motion is the variance of the vectors, in samples squared, plus 256 times
	// the share of intra macroblocks: (6) in He, Cheng and Chen, "Energy
	// Minimization of Portable Video Communication Devices Based on
	// Power-Rate-Distortion Optimization". A key frame has none.
	Motion float64
	// WritingWork is the part of the frame's work that is in proportion to its size.
	WritingWork int64
}

// meter estimates distortion without another pass over the picture. Coding
// leaves each macroblock's SAD, whose square is nearly in proportion to its
// squared error. A few macroblocks of each picture, in turn, give the factor.
type meter struct {
	width, height, columns int
	// changes holds the whole picture's comparison.
	changes []pixel.Change
	strip   strip
	// errors and squares are fading sums over the samples, of the squared
	// error and of the squared SAD.
	errors, squares int64
	// next is the next sample, among the macroblocks that are whole.
	next int
}

const (
	// A P picture samples one macroblock in about sampleSpacing. The spacing
	// is prime, so that it falls in step with neither the rows nor the cascade.
	sampleSpacing = 61
	// Small pictures and key frames take more.
	denseSpacing = 13
	smallPicture = 200
	// sampleMemory is about how many pictures the factor is taken over.
	sampleMemory = 32
)

func newMeter(f frame.Format) *meter {
	columns, rows := (f.Width+15)/16, (f.Height+15)/16
	return &meter{width: f.Width, height: f.Height, columns: columns, changes: make([]pixel.Change, columns*rows)}
}

// lines is how many lines of a row are in the picture.
func (m *meter) lines(row int) int {
	return min(m.height-16*row, 16)
}

// beyond is the part of the last column's figure that lies outside the picture.
func (m *meter) beyond(squares int64) int64 {
	return squares * int64(16*m.columns-m.width) / 16
}

// scale turns squared SADs, each weighted by its row's lines, into the mean
// squared error.
func (m *meter) scale() float64 {
	factor := math.Pi / 2 / 256 // that of normal errors
	if m.squares > 0 {
		factor = float64(m.errors) / float64(m.squares)
	}
	return factor / float64(16*m.width*m.height)
}

// sample compares some macroblocks of the finished picture with the source.
func (e *Encoder) sample(f *frame.Frame, key bool) {
	m := e.meter
	across, spacing := m.width/16, sampleSpacing
	whole := across * (m.height / 16)
	if key || whole < smallPicture {
		spacing = denseSpacing
	}
	m.errors, m.squares = m.errors-m.errors/sampleMemory, m.squares-m.squares/sampleMemory
	var src, shown pixel.Macroblock
	m.next = (m.next + 1) % sampleSpacing
	for i := m.next * 23 % spacing; i < whole; i += spacing {
		column, row := i%across, i/across
		source, picture := planesOf(f, 0, row), e.pictures.Planes(e.pictures.Reference, row)
		// With the same chroma on both sides, only luma counts.
		source.Cb, source.Cr, source.CStride = picture.Cb, picture.Cr, picture.CStride
		pixel.Load(&src, &source, column)
		pixel.Load(&shown, &picture, column)
		ssd, _ := pixel.Mismatch(&src, &shown)
		sad := int64(m.changes[row*m.columns+column].LumaSAD)
		m.errors, m.squares = m.errors+int64(ssd), m.squares+sad*sad
	}
}

// measures is what rows add up for [Stats].
type measures struct {
	// squares is the squared SADs that are left, and removed what residuals
	// took off them, both weighted by lines.
	squares, removed int64
	// Sums of the vectors, and of their squared lengths.
	x, y, lengths int64
}

func (m *measures) merge(other *measures) {
	m.squares, m.removed = m.squares+other.squares, m.removed+other.removed
	m.x, m.y, m.lengths = m.x+other.x, m.y+other.y, m.lengths+other.lengths
}

// notePrediction keeps the SAD of a prediction that is about to get a residual.
func (c *rowCoder) notePrediction(pred *pixel.Macroblock) {
	if c.plan.measured && c.predictionSAD == 0 {
		c.predictionSAD = pixel.SAD(c.src[:], pred[:], pixel.Stride, 16, 16)
	}
}

// measure enters a macroblock that is no plain copy.
func (c *rowCoder) measure(change *pixel.Change, cell *grid.Cell, sad int) {
	m, before := &c.tally.measures, int64(c.predictionSAD)
	if before == 0 && cell.Kind != grid.Inter {
		before = int64(change.LumaSAD)
	}
	m.removed += max(before*before-int64(sad)*int64(sad), 0) * int64(c.meter.lines(c.row))
	x, y := int64(cell.Vectors[0].X), int64(cell.Vectors[0].Y)
	m.x, m.y, m.lengths = m.x+x, m.y+y, m.lengths+x*x+y*y
	change.LumaSAD = uint16(sad)
}

func (c *rowCoder) measureRow() {
	var squares, sad int64
	for i := range c.changes {
		sad = int64(c.changes[i].LumaSAD)
		squares += sad * sad
	}
	c.tally.measures.squares += (squares - c.meter.beyond(sad*sad)) * int64(c.meter.lines(c.row))
}

func (e *Encoder) stats(f *frame.Frame, t *tally, key bool) Stats {
	e.sample(f, key)
	m, scale := &t.measures, e.meter.scale()
	s := Stats{Distortion: scale * float64(m.squares), Variance: scale * float64(m.squares)}
	if !key {
		n := float64(len(e.meter.changes))
		x, y := float64(m.x)/n, float64(m.y)/n
		s.Variance += scale * float64(m.removed)
		s.Motion = 256*float64(t.intra)/n + max(float64(m.lengths)/n-x*x-y*y, 0)/16
	}
	return s
}
