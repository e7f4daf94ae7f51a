package avx2

import (
	"encoding/binary"
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type (
	op  = operand.Op
	mem = operand.Mem
	imm = operand.U8
	vec = reg.VecVirtual
	gp  = reg.GPVirtual
)

// arg loads a pointer or an int argument.
func (g *gen) arg(name string) gp {
	r := g.GP64()
	g.Load(g.Param(name), r)
	return r
}

func at(base reg.Register, offset int) mem {
	return mem{Base: base, Disp: offset}
}

func low(v vec) op { return v.AsX() }

// like returns a new register as wide as v.
func (g *gen) like(v vec) vec {
	if v.Size() == 16 {
		return g.XMM()
	}
	return g.YMM()
}

// do applies a three-operand instruction, in reading order and into a new
// register: do(VPSUBW, a, b) is a − b.
func (g *gen) do(instruction func(...op), a vec, b op) vec {
	d := g.like(a)
	instruction(b, a, d)
	return d
}

// fixed adapts the instructions to which avo gives exactly three operands.
func fixed(instruction func(a, b, c op)) func(...op) {
	return func(ops ...op) { instruction(ops[0], ops[1], ops[2]) }
}

func (g *gen) add(a vec, rest ...op) vec {
	for _, b := range rest {
		a = g.do(g.VPADDW, a, b)
	}
	return a
}

func (g *gen) sub(a vec, b op) vec         { return g.do(g.VPSUBW, a, b) }
func (g *gen) and(a vec, b op) vec         { return g.do(fixed(g.VPAND), a, b) }
func (g *gen) or(a vec, b op) vec          { return g.do(fixed(g.VPOR), a, b) }
func (g *gen) shiftLeft(a vec, n imm) vec  { return g.do(g.VPSLLW, a, n) }
func (g *gen) shiftRight(a vec, n imm) vec { return g.do(g.VPSRAW, a, n) }

// round is (a + half) >> n on words, without overflow.
func (g *gen) round(a vec, n int) vec {
	return g.do(g.VPMULHRSW, a, g.words(1<<(15-n)))
}

func (g *gen) abs(a vec) vec {
	d := g.like(a)
	g.VPABSW(a, d)
	return d
}

// ymm and xmm apply a two-operand instruction into a new register.
func (g *gen) ymm(instruction func(...op), a op) vec {
	d := g.YMM()
	instruction(a, d)
	return d
}

func (g *gen) xmm(instruction func(...op), a op) vec {
	d := g.XMM()
	instruction(a, d)
	return d
}

// move adapts the instructions to which avo gives exactly two operands.
func move(instruction func(a, b op)) func(...op) {
	return func(ops ...op) { instruction(ops[0], ops[1]) }
}

func (g *gen) load32(m mem) vec    { return g.ymm(move(g.VMOVDQU), m) }
func (g *gen) load16(m mem) vec    { return g.xmm(move(g.VMOVDQU), m) }
func (g *gen) load8(m mem) vec     { return g.xmm(move(g.VMOVQ), m) }
func (g *gen) bothLanes(m mem) vec { return g.ymm(move(g.VBROADCASTI128), m) }

// lanes loads 16 bytes into each lane.
func (g *gen) lanes(first, second mem) vec {
	d := g.bothLanes(first)
	g.VINSERTI128(imm(1), second, d, d)
	return d
}

// blend takes the doublewords in mask from b, and the others from a.
func (g *gen) blend(a, b vec, mask imm) vec {
	d := g.like(a)
	g.VPBLENDD(mask, b, a, d)
	return d
}

func (g *gen) highLane(v vec) vec {
	d := g.XMM()
	g.VEXTRACTI128(imm(1), v, d)
	return d
}

// zero returns a new register of 16 or 32 zero bytes.
func (g *gen) zero(size int) vec {
	d := g.YMM()
	if size == 16 {
		d = g.XMM()
	}
	g.VPXOR(d, d, d)
	return d
}

// splat copies the low word of r to every word.
func (g *gen) splat(r gp) vec {
	return g.ymm(g.VPBROADCASTW, g.xmm(move(g.VMOVD), r.As32()))
}

// interleave applies a pair of unpack instructions.
func (g *gen) interleave(lo, hi func(...op), a, b vec) (vec, vec) {
	return g.do(lo, a, b), g.do(hi, a, b)
}

// fold combines the doublewords of each lane, leaving the result in all four.
func (g *gen) fold(instruction func(...op), v vec) vec {
	v = g.do(instruction, v, g.do(g.VPSHUFD, v, imm(0x4e)))
	return g.do(instruction, v, g.do(g.VPSHUFD, v, imm(0xb1)))
}

// reduce combines all doublewords of a YMM register.
func (g *gen) reduce(instruction func(...op), v vec) gp {
	r := g.GP64()
	g.VMOVD(g.fold(instruction, g.do(instruction, g.highLane(v), low(v))), r.As32())
	return r
}

// bytes returns a constant of 32 bytes that repeats pattern.
func (g *gen) bytes(pattern ...byte) mem {
	var data [32]byte
	for i := range data {
		data[i] = pattern[i%len(pattern)]
	}
	if m, ok := g.constants[string(data[:])]; ok {
		return m
	}
	m := g.StaticGlobal(fmt.Sprintf("constant%d", len(g.constants)))
	g.DataAttributes(attr.RODATA | attr.NOPTR)
	for i := 0; i < len(data); i += 8 {
		g.AddDatum(i, operand.U64(binary.LittleEndian.Uint64(data[i:])))
	}
	g.constants[string(data[:])] = m
	return m
}

// words is bytes for a pattern of 16-bit values.
func (g *gen) words(pattern ...int) mem {
	var data []byte
	for _, w := range pattern {
		data = binary.LittleEndian.AppendUint16(data, uint16(w))
	}
	return g.bytes(data...)
}

// loop repeats body, taking step off count each time, until count is zero.
func (g *gen) loop(label string, count gp, step int, body func()) {
	g.Label(label)
	body()
	g.SUBQ(imm(step), count)
	g.JG(operand.LabelRef(label))
}

func (g *gen) counter(n int) gp {
	r := g.GP64()
	g.MOVL(operand.U32(n), r.As32())
	return r
}

func (g *gen) advance(r gp, bytes int) {
	g.LEAQ(at(r, bytes), r)
}

// pitch is a stride in registers, for addressing four rows from one base.
type pitch struct{ one, three gp }

func (g *gen) pitch(name string) pitch {
	p := pitch{g.arg(name), g.GP64()}
	g.LEAQ(mem{Base: p.one, Index: p.one, Scale: 2}, p.three)
	return p
}

// row addresses row 0 to 4.
func (p pitch) row(base gp, n int) mem {
	switch n {
	case 0:
		return mem{Base: base}
	case 3:
		return mem{Base: base, Index: p.three, Scale: 1}
	}
	return mem{Base: base, Index: p.one, Scale: uint8(n)}
}

// down moves each base four rows on.
func (g *gen) down(p pitch, bases ...gp) {
	for _, base := range bases {
		g.LEAQ(p.row(base, 4), base)
	}
}

// rows calls visit for the first n rows. It moves the bases on as it goes.
func (g *gen) rows(p pitch, n int, bases []gp, visit func(y int)) {
	for y := range n {
		if y > 0 && y%4 == 0 {
			g.down(p, bases...)
		}
		visit(y)
	}
}

// crOf returns the address of Cr for a Cb address in a reference picture.
func (g *gen) crOf(cb, stride gp) gp {
	cr := g.GP64()
	g.MOVQ(stride, cr)
	g.SHRQ(imm(1), cr)
	g.ADDQ(cb, cr)
	return cr
}
