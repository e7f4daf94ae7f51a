package asm

import (
	"errors"
	"fmt"
	"slices"
)

// life is the stretch of code in which a register holds a value.
type life struct {
	reg         *Reg
	first, last int
	// weights says for each mention how often it runs, at a guess.
	weights map[int]float64
}

// allocate gives every register a real one, and keeps on the stack those that
// do not fit. It prefers to take registers in rotation, which leaves the
// scheduler more freedom, and to spare the link register.
func (f *Function) allocate() error {
	for {
		lives, files := f.lives(), f.Arch.registers
		if f.Arch == ARM && f.frame == 0 {
			files[General] = files[General][:len(files[General])-1]
		}
		if f.assign(lives, files, true) == nil {
			return nil
		}
		stuck := f.assign(lives, files, false)
		switch {
		case stuck == nil:
			return nil
		case f.Arch == ARM64:
			return errors.New("too many registers are live")
		case f.frame == 0:
			f.reserve(4)
		default:
			victim := f.cheapest(lives, stuck)
			if victim == nil {
				return fmt.Errorf("too many registers are live at %q", f.code[stuck.first].Text)
			}
			f.spill(victim)
		}
	}
}

// lives returns them in order of their starts.
func (f *Function) lives() (lives []*life) {
	type loop struct{ top, bottom int }
	var loops []loop
	labels := map[string]int{}
	for i, in := range f.code {
		if in.label != "" {
			labels[in.label] = i
		} else if top, backward := labels[in.target]; backward {
			loops = append(loops, loop{top, i})
		}
	}
	byReg := map[*Reg]*life{}
	for i, in := range f.code {
		for _, o := range in.Operands {
			if o.Reg == nil {
				continue
			}
			l := byReg[o.Reg]
			if l == nil {
				l = &life{reg: o.Reg, first: i, weights: map[int]float64{}}
				byReg[o.Reg], lives = l, append(lives, l)
			}
			l.last = max(l.last, i)
			weight := 1.0
			for _, around := range loops {
				if around.top < i && i < around.bottom {
					weight *= 4
					if l.first < around.top {
						l.last = max(l.last, around.bottom)
					}
				}
			}
			l.weights[i] = weight
		}
	}
	return lives
}

// assign is a linear scan. It returns the first life that found no room.
func (f *Function) assign(lives []*life, files [2][]int, rotate bool) (stuck *life) {
	byReg := map[*Reg]*life{}
	for _, l := range lives {
		byReg[l.reg], l.reg.number = l, -1
	}
	var holders [2][32]*life
	for _, l := range lives {
		if l.reg.number >= 0 {
			continue
		}
		class, group := l.reg.class, l.reg.group
		if group == nil {
			group = []*Reg{l.reg}
		}
		best, bestSince := -1, 0
		for _, start := range files[class] {
			since, free := -1, true
			for n := start; n < start+len(group) && free; n++ {
				if free = slices.Contains(files[class], n); free && holders[class][n] != nil {
					free, since = f.yields(holders[class][n], l), max(since, holders[class][n].last)
				}
			}
			if free && (best < 0 || rotate && since < bestSince) {
				best, bestSince = start, since
			}
		}
		if best < 0 {
			return l
		}
		for i, r := range group {
			r.number, holders[class][best+i] = best+i, byReg[r]
		}
	}
	return nil
}

// yields reports whether next may take over from holder. A result may replace
// a source of its own instruction.
func (f *Function) yields(holder, next *life) bool {
	return holder.last < next.first || holder.last == next.first && f.code[next.first].access(holder.reg) == Read
}
