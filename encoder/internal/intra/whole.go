package intra

import (
	"encoding/binary"
	"math"

	"deercamd/encoder/internal/quant"
	"deercamd/internal/h264/pixel"
)

// direction is a way to predict a whole plane of a macroblock. The values are
// those of Intra16x16PredMode (Table 8-4).
type direction uint8

const (
	vertical direction = iota
	horizontal
	flat
	plane
)

// chromaModes is intra_chroma_pred_mode, by direction (Table 8-5).
var chromaModes = [4]uint8{vertical: 2, horizontal: 1, flat: 0, plane: 3}

func (c *Coder) allows(d direction) bool {
	switch d {
	case vertical:
		return c.luma.hasTop
	case horizontal:
		return c.luma.hasLeft
	case plane:
		return c.Thorough && c.luma.hasTop && c.luma.hasLeft
	default:
		return true
	}
}

// Try16x16 finds the best Intra16x16 mode and returns its cost. It gives up
// early if the first mode costs more than hopeless.
func (c *Coder) Try16x16(hopeless int) int {
	best := math.MaxInt32
	for _, d := range [...]direction{flat, vertical, horizontal, plane} {
		if !c.allows(d) {
			continue
		}
		pred := &c.scratch[c.best^1]
		c.luma.predictLuma(pred, d)
		if cost := c.cost(pred, 0, 16); cost < best {
			best, c.lumaMode, c.best = cost, uint8(d), c.best^1
		}
		if best > hopeless {
			break
		}
	}
	return best
}

// predictLuma follows 8.3.3.
func (b *border) predictLuma(dst *pixel.Macroblock, d direction) {
	switch d {
	case vertical:
		fillRows(dst[:pixel.Chroma], binary.LittleEndian.Uint64(b.top[1:]), binary.LittleEndian.Uint64(b.top[9:]))
	case horizontal:
		for y := range 16 {
			fillRows(dst[y*pixel.Stride:][:pixel.Stride], eight(b.left[1+y]), eight(b.left[1+y]))
		}
	case flat:
		v := eight(mean(b.top[1:], b.left[1:], b.hasTop, b.hasLeft))
		fillRows(dst[:pixel.Chroma], v, v)
	case plane:
		var ramp pixel.Ramp
		b.ramp(ramp.Start[:], ramp.Slope[:], 5)
		pixel.FillRamp(dst[:], &ramp, 16)
	}
}

// predictChroma leaves the best chroma prediction in out and returns its mode.
func (c *Coder) predictChroma(out *pixel.Macroblock, q *quant.Quantiser) (mode uint8) {
	var cb, cr border
	p := c.Pictures
	_, at := p.At(p.Current, c.column, c.row)
	cb.load(p.Samples, at, p.Stride, 8, c.luma.hasLeft, c.luma.hasTop)
	cr.load(p.Samples, at+p.Stride/2, p.Stride, 8, c.luma.hasLeft, c.luma.hasTop)
	predictChroma(out, &cb, &cr, flat)
	best, trial := c.cost(out, pixel.Chroma, 8), &c.scratch[c.best^1]
	// Any other mode costs about this much more to signal.
	penalty := 3 * q.BitSAD
	for _, d := range [...]direction{horizontal, vertical, plane} {
		if !c.allows(d) || best <= 4*penalty {
			continue
		}
		predictChroma(trial, &cb, &cr, d)
		if cost := c.cost(trial, pixel.Chroma, 8) + penalty; cost < best {
			best, mode = cost, chromaModes[d]
			copy(out[pixel.Chroma:], trial[pixel.Chroma:])
		}
	}
	return mode
}

// predictChroma follows 8.3.4.
func predictChroma(mb *pixel.Macroblock, cb, cr *border, d direction) {
	dst := mb[pixel.Chroma:]
	switch d {
	case vertical:
		fillRows(dst, binary.LittleEndian.Uint64(cb.top[1:]), binary.LittleEndian.Uint64(cr.top[1:]))
	case horizontal:
		for y := range 8 {
			fillRows(dst[y*pixel.Stride:][:pixel.Stride], eight(cb.left[1+y]), eight(cr.left[1+y]))
		}
	case flat:
		cbUpper, cbLower := cb.chromaMeans()
		crUpper, crLower := cr.chromaMeans()
		fillRows(dst[:4*pixel.Stride], cbUpper, crUpper)
		fillRows(dst[4*pixel.Stride:], cbLower, crLower)
	case plane:
		var ramp pixel.Ramp
		cb.ramp(ramp.Start[:8], ramp.Slope[:8], 34)
		cr.ramp(ramp.Start[8:], ramp.Slope[8:], 34)
		pixel.FillRamp(dst, &ramp, 8)
	}
}

// chromaMeans returns a row of the upper and of the lower two blocks. The two
// off the diagonal prefer the side that they touch.
func (b *border) chromaMeans() (upper, lower uint64) {
	row := func(left, right byte) uint64 { return eight(left)>>32 | eight(right)<<32 }
	top0, top1, left0, left1 := b.top[1:5], b.top[5:9], b.left[1:5], b.left[5:9]
	return row(mean(top0, left0, b.hasTop, b.hasLeft), mean(top1, left0, b.hasTop, b.hasLeft && !b.hasTop)),
		row(mean(top0, left1, b.hasTop && !b.hasLeft, b.hasLeft), mean(top1, left1, b.hasTop, b.hasLeft))
}

// mean averages the sides in use, of 4 or 16 samples each.
func mean(top, left []byte, useTop, useLeft bool) byte {
	switch {
	case !useTop && !useLeft:
		return 128
	case !useTop:
		top = left
	case !useLeft:
		left = top
	}
	sum := len(top)
	for i, v := range top {
		sum += int(v) + int(left[i])
	}
	if len(top) == 4 {
		return byte(sum >> 3)
	}
	return byte(sum >> 5)
}

// ramp fits the plane of a block as wide as start.
func (b *border) ramp(start, slope []int16, gain int) {
	size, across, down := len(start), 0, 0
	half := size / 2
	for i := 1; i <= half; i++ {
		across += i * (int(b.top[half+i]) - int(b.top[half-i]))
		down += i * (int(b.left[half+i]) - int(b.left[half-i]))
	}
	across, down = (gain*across+32)>>6, (gain*down+32)>>6
	v := 16*(int(b.top[size])+int(b.left[size])+1) - (half-1)*(across+down)
	for x := range start {
		start[x], slope[x] = int16(v+x*across), int16(down)
	}
}

func eight(v byte) uint64 {
	return uint64(v) * 0x0101010101010101
}

func fillRows(dst []byte, left, right uint64) {
	for ; len(dst) >= pixel.Stride; dst = dst[pixel.Stride:] {
		binary.LittleEndian.PutUint64(dst, left)
		binary.LittleEndian.PutUint64(dst[8:], right)
	}
}
