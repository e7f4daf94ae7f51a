package neon

import (
	"fmt"

	"deercamd/tools/kernelgen/asm"
)

// size is the width of a lane, as the instructions encode it.
type size uint32

const (
	bytes  size = iota // 8 bits
	words              // 16
	longs              // 32
	halves             // 64
)

func (s size) bits() int { return 8 << s }

// half is one half of a vector.
type half uint32

const (
	low half = iota
	high
)

// lanes is arm64's name for a whole vector of s.
func (s size) lanes() string { return [...]string{"16b", "8h", "4s", "2d"}[s] }

// lanesOf is its name where an instruction takes or fills one half.
func (s size) lanesOf(h half) string {
	if h == high {
		return s.lanes()
	}
	return [...]string{"8b", "4h", "2s"}[s]
}

func (s size) letter() string { return "bhsd"[s : s+1] }

func (h half) suffix() string { return [...]string{"", "2"}[h] }

// access is how the writing of this half affects the register: low comes first.
func (h half) access() asm.Access { return [...]asm.Access{asm.Write, asm.Update}[h] }

// field is one of the three places for a register in an instruction.
type field int

const (
	rd field = iota
	rn
	rm
)

func newVec() vec { return asm.NewReg(asm.Vector) }

// reg64 is an arm64 operand, with a name such as "v%d.8h" or "x%d".
func reg64(f field, r *asm.Reg, access asm.Access, name string) asm.Operand {
	return asm.Operand{Reg: r, Access: access, Name: asm.Named(name), Field: asm.At([...]int{0, 5, 16}[f])}
}

func v64(f field, v vec, access asm.Access, lanes string) asm.Operand {
	return reg64(f, v, access, "v%d."+lanes)
}

// d32 is half a vector on ARMv7, which names it as a register of its own.
func d32(f field, v vec, access asm.Access, h half) asm.Operand {
	lowBits, topBit := [...]int{12, 16, 0}[f], [...]int{22, 7, 5}[f]
	return asm.Operand{
		Reg: v, Access: access,
		Name: func(q int) string { return fmt.Sprint("d", 2*q+int(h)) },
		Field: func(q int) uint32 {
			d := uint32(2*q) + uint32(h)
			return d&15<<lowBits | d>>4<<topBit
		},
	}
}

// q32 is a whole vector on ARMv7.
func q32(f field, v vec, access asm.Access) asm.Operand {
	o := d32(f, v, access, low)
	o.Name = asm.Named("q%d")
	return o
}

// r32 is a general register on ARMv7.
func r32(bit int, r gp, access asm.Access) asm.Operand {
	return asm.Operand{Reg: r, Access: access, Name: asm.Named("r%d"), Field: asm.At(bit)}
}

// implied is a later register of a list, which has a name but no field.
func implied(o asm.Operand) asm.Operand {
	o.Field = nil
	return o
}

// latency is about what the small cores take for any vector instruction.
const latency = 3

func (g gen) emit(bits uint32, text string, operands ...asm.Operand) {
	g.Emit(asm.Instruction{Text: text, Bits: bits, Operands: operands, Latency: latency})
}

// immediate spells a last operand that is a constant.
func immediate(n int) string { return fmt.Sprint(", #", n) }
