package asm

import (
	"fmt"
	"slices"
)

// visit is a run of mentions of a spilled register, which lie so close that one
// real register serves them all.
type visit struct {
	first, last int
	load, store bool
}

// visitGap is the most instructions from one mention of a visit to the next.
const visitGap = 3

func (f *Function) visits(r *Reg) (visits []visit) {
	open := false
	for i, in := range f.code {
		access := in.access(r)
		if open = open && in.label == "" && in.target == "" && i-visits[len(visits)-1].last <= visitGap; access == 0 {
			continue
		}
		if !open {
			visits, open = append(visits, visit{first: i, load: access&Read != 0}), true
		}
		v := &visits[len(visits)-1]
		v.last, v.store = i, v.store || access&Write != 0
	}
	return visits
}

// cheapest picks, of the registers in the way, the one whose absence frees the
// most code for its loads and stores.
func (f *Function) cheapest(lives []*life, stuck *life) (best *Reg) {
	bestPrice := 0.0
	for _, l := range lives {
		r, at := l.reg, stuck.first
		if r.class != stuck.reg.class || l.first > at || l.last < at || r.group != nil || r.brief {
			continue
		}
		visits := f.visits(r)
		if slices.ContainsFunc(visits, func(v visit) bool { return v.first <= at && at <= v.last }) {
			continue
		}
		price := 0.0
		for _, v := range visits {
			if v.load {
				price += l.weights[v.first]
			}
			if v.store {
				price += l.weights[v.last]
			}
		}
		if price /= float64(l.last - l.first); best == nil || price < bestPrice {
			best, bestPrice = r, price
		}
	}
	return best
}

// spill keeps r on the stack between its visits.
func (f *Function) spill(r *Reg) {
	size, transfer := 4, spillGeneral
	if r.class == Vector {
		size, transfer = 16, f.SpillVector
	}
	offset := f.reserve(size)
	insert := func(at int, carrier *Reg, memory Access) {
		code := transfer(carrier, offset, memory)
		for _, in := range code {
			in.Memory, in.slot = memory, offset
		}
		f.code = slices.Insert(f.code, at, code...)
	}
	for _, v := range slices.Backward(f.visits(r)) {
		carrier := &Reg{class: r.class, brief: true}
		for _, in := range f.code[v.first : v.last+1] {
			for i := range in.Operands {
				if in.Operands[i].Reg == r {
					in.Operands[i].Reg = carrier
				}
			}
		}
		if v.store {
			insert(v.last+1, carrier, Write)
		}
		if v.load {
			insert(v.first, carrier, Read)
		}
	}
}

func spillGeneral(r *Reg, offset int, memory Access) []*Instruction {
	if memory == Read {
		return []*Instruction{{Text: fmt.Sprintf("MOVW %d(R13), %%s", offset), Operands: []Operand{r.as(Write)}, Latency: loadLatency}}
	}
	return []*Instruction{{Text: fmt.Sprintf("MOVW %%s, %d(R13)", offset), Operands: []Operand{r.as(Read)}}}
}
