package intra

import (
	"encoding/binary"

	"deercamd/encoder/internal/quant"
	"deercamd/internal/h264"
	"deercamd/internal/h264/grid"
	"deercamd/internal/h264/pixel"
	"deercamd/internal/work"
)

const (
	allModes  = 1<<9 - 1
	topModes  = 1<<pixel.Vertical | 1<<pixel.DiagonalDownLeft | 1<<pixel.VerticalLeft
	leftModes = 1<<pixel.Horizontal | 1<<pixel.HorizontalUp

	// noTopRight has the blocks whose upper right neighbour is coded later.
	noTopRight = 1<<5 | 1<<7 | 1<<11 | 1<<13 | 1<<15

	// noMode stands for the mode of a block outside the picture.
	noMode = -1
)

// What Intra4x4 costs more than Intra16x16, and an unlikely mode more than the
// likely one.
const (
	overheadBits = 28
	modeBits     = 3
)

// Try4x4 codes the luma as Intra4x4, and reports whether that cost no more
// than limit in SATD. It gives up as soon as that is unlikely.
func (c *Coder) Try4x4(q *quant.Quantiser, limit int) bool {
	m := &c.trial
	c.fillWindow()
	above, beside := edgeModes(c.Grid.At(c.column, c.row-1), 12, 1), edgeModes(c.Grid.At(c.column-1, c.row), 3, 4)
	m.Blocks = 0
	cost := overheadBits * q.BitSAD
	inside := c.luma.hasTop && c.luma.hasLeft
	for i, block := range h264.LumaOrder {
		x, y := int(block&3), int(block>>2&3)
		at, src := pixel.WindowOrigin+4*y*pixel.WindowStride+4*x, c.src[4*y*pixel.Stride+4*x:]
		allowed, likely := allModes, int(min(above[x], beside[y]))
		if !inside {
			allowed = c.fakeMissingSides(at, c.luma.hasLeft || x > 0, c.luma.hasTop || y > 0)
			if likely == noMode {
				likely = pixel.DC
			}
		}
		if noTopRight>>block&1 != 0 {
			c.repeatTop(at)
		}
		mode, blockCost := pixel.Predict4x4(&c.window, at, src, allowed, likely, modeBits*q.BitSAD)
		*c.Work += work.Intra4x4Block
		cost += blockCost
		// Early blocks may use more than their share, by three blocks' worth.
		if 16*cost > limit*min(i+4, 16) || !q.Intra4x4(m, block, &c.window, at, src) {
			return false
		}
		above[x], beside[y], c.modes[block&15] = int8(mode), int8(mode), uint8(mode)
		if mode == likely {
			mode = h264.LikelyMode
		}
		if mode > likely {
			mode--
		}
		m.Modes[i] = int8(mode)
	}
	return true
}

// edgeModes returns the modes along a neighbour's near side (8.3.1.1).
func edgeModes(cell *grid.Cell, first, step int) (modes [4]int8) {
	switch cell.Kind {
	case grid.Outside:
		return [4]int8{noMode, noMode, noMode, noMode}
	case grid.Intra4x4:
		for i := range modes {
			modes[i] = int8(cell.Modes[first+i*step])
		}
		return modes
	default:
		return [4]int8{pixel.DC, pixel.DC, pixel.DC, pixel.DC}
	}
}

func (c *Coder) fillWindow() {
	const corner = pixel.WindowOrigin - pixel.WindowStride - 1
	copy(c.window[corner:], c.luma.top[:])
	for y, v := range c.luma.left {
		c.window[corner+y*pixel.WindowStride] = v
	}
	if p := c.Pictures; c.Grid.At(c.column+1, c.row-1).Kind != grid.Outside {
		at, _ := p.At(p.Current, c.column+1, c.row)
		*(*[4]byte)(c.window[corner+17:]) = [4]byte(p.Samples[at-p.Stride:])
	} else {
		c.repeatTop(pixel.WindowOrigin + 12)
	}
}

// repeatTop stands in for a missing upper right neighbour (8.3.1.2). The place
// it writes to is outside the picture or not coded yet.
func (c *Coder) repeatTop(at int) {
	top := c.window[at-pixel.WindowStride+3:]
	binary.LittleEndian.PutUint32(top[1:], uint32(top[0])*0x01010101)
}

// fakeMissingSides fills the sides of a block that are outside the picture, so
// that the usual DC prediction gives what 8.3.1.2.3 asks for there. It returns
// the other modes that remain.
func (c *Coder) fakeMissingSides(at int, hasLeft, hasTop bool) (allowed int) {
	if hasLeft && hasTop {
		return allModes
	}
	for i := range 4 {
		top, left := &c.window[at-pixel.WindowStride+i], &c.window[at+i*pixel.WindowStride-1]
		switch {
		case hasTop:
			*left, allowed = *top, topModes
		case hasLeft:
			*top, allowed = *left, leftModes
		default:
			*top, *left = 128, 128
		}
	}
	return allowed
}
