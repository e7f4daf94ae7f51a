package h264

import (
	"math/bits"

	"deercamd/encoder/internal/pixel"
)

// writeCAVLC follows 7.3.4 and 7.3.5.
func (w *Writer) writeCAVLC(m *Macroblock, s, left, top *summary) {
	b, pattern, firstIntra := &w.bits, int(s.pattern), 0
	if !w.key {
		b.unsigned(int(s.address) - 1 - w.next) // mb_skip_run
		firstIntra = 5
	}
	switch m.Type {
	case Intra4x4:
		b.unsigned(firstIntra)
		for _, mode := range m.Modes {
			if mode == LikelyMode {
				b.put(1, 1)
			} else {
				b.put(uint32(mode), 4)
			}
		}
		b.unsigned(int(m.ChromaMode))
		b.unsigned(int(intraPatternCodes[pattern]))
	case Intra16x16:
		b.unsigned(firstIntra + 1 + int(m.LumaMode) + 4*(pattern>>4) + 12*(pattern&1))
		b.unsigned(int(m.ChromaMode))
	default:
		b.unsigned(int(m.Type))
		if m.Type == Inter8x8 {
			b.put(0b1111, 4) // four times sub_mb_type 0
		}
		for _, quadrant := range Partitions[m.Type] {
			b.signed(int(m.Differences[quadrant].X))
			b.signed(int(m.Differences[quadrant].Y))
		}
		b.unsigned(int(interPatternCodes[pattern]))
	}
	if m.CarriesQP() {
		b.signed(w.qpDelta(m.QP))
		w.writeResidualCAVLC(m, s, left, top)
	}
}

// writeResidualCAVLC follows 7.3.5.3.
func (w *Writer) writeResidualCAVLC(m *Macroblock, s, left, top *summary) {
	if m.Type == Intra16x16 {
		w.bits.block(m, DCBlock, lumaDC, tokenTable(0, s, left, top))
	}
	luma := m.lumaCategory()
	for quadrants := s.pattern & 15; quadrants != 0; quadrants &= quadrants - 1 {
		for _, n := range LumaOrder[4*bits.TrailingZeros8(quadrants):][:4] {
			s.totals[n] = w.bits.block(m, n, luma, tokenTable(n, s, left, top))
		}
	}
	if s.pattern>>4 > 0 {
		w.bits.block(m, DCBlock+1, chromaDC, chromaDCTokens)
		w.bits.block(m, DCBlock+2, chromaDC, chromaDCTokens)
	}
	if s.pattern>>4 > 1 {
		for plane := range ChromaOrder {
			for _, n := range ChromaOrder[plane] {
				s.totals[n] = w.bits.block(m, n, chromaAC, tokenTable(n, s, left, top))
			}
		}
	}
}

const chromaDCTokens = 4

// tokenTable picks the code for a block from its neighbours' totals (9.2.1).
func tokenTable(block uint8, s, left, top *summary) int {
	n := blockNeighbours[block&31]
	if n.left < foreign {
		left = s
	}
	if n.top < foreign {
		top = s
	}
	total := uint(left.totals[n.left%foreign]) + uint(top.totals[n.top%foreign])
	if total < noTotal {
		total = (total + 1) >> 1
	}
	return min(bits.Len(total%noTotal>>1), 3)
}

func (w *bitWriter) code(c code) {
	w.put(uint32(c.bits), uint(c.length))
}

// block writes residual_block_cavlc (7.3.5.3.2) and returns TotalCoeff.
func (w *bitWriter) block(m *Macroblock, n uint8, c category, table int) uint8 {
	if m.Blocks>>(n&31)&1 == 0 {
		w.code(coeffTokens[table][0][0])
		return 0
	}
	levels, mask := m.block(n, c)
	// Both in reverse scan order, as they are coded.
	var values pixel.Levels
	var positions [16]uint8
	total, scan := bits.OnesCount32(mask), &scans[c]
	for i := total - 1; i >= 0; i-- {
		position := bits.TrailingZeros32(mask)
		values[i&15], positions[i&15] = levels[scan[position&15]&15], uint8(position)
		mask &= mask - 1
	}
	ones, signs := 0, uint32(0)
	for ; ones < 3 && abs(int(values[ones])) == 1; ones++ {
		signs = signs<<1 | uint32(uint16(values[ones])>>15)
	}
	token := coeffTokens[table][total][ones]
	w.put(uint32(token.bits)<<ones|signs, uint(token.length)+uint(ones))
	if total > ones {
		w.levels(values[ones:total], bit(total > 10 && ones < 3), ones < 3)
	}
	if total == blockSizes[c] {
		return uint8(total)
	}
	zeros := int(positions[0]) + 1 - total
	if c == chromaDC {
		w.code(chromaDCTotalZeros[total-1][zeros])
	} else {
		w.code(totalZeros[total-1][zeros])
	}
	for i := 1; i < total && zeros > 0; i++ {
		run := int(positions[(i-1)&15]-positions[i&15]) - 1
		w.code(runsBefore[min(zeros, 7)-1][run&15])
		zeros -= run
	}
	return uint8(total)
}

// levels writes the levels after the trailing ones (9.2.2). The first is known
// to exceed 1 unless three ones came before it.
func (w *bitWriter) levels(values []int16, suffixLength int, firstExceedsOne bool) {
	known := 2 * bit(firstExceedsOne)
	for _, v := range values {
		levelCode, length := signedCode(int(v))-1-known, uint(suffixLength)&7
		known = 0
		switch prefix := levelCode >> length; {
		case prefix < 14 || prefix == 14 && length > 0:
			w.put(uint32(1<<length|levelCode&(1<<length-1)), uint(prefix)+1+length)
		case length == 0 && levelCode < 30:
			w.put(uint32(1<<4|(levelCode-14)), 15+4)
		default:
			w.put(uint32(1<<12|(levelCode-15<<max(length, 1))), 16+12)
		}
		suffixLength = max(suffixLength, 1)
		suffixLength += bit(abs(int(v)) > 3<<((suffixLength-1)&7)) & bit(suffixLength < 6)
	}
}
