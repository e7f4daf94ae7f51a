package main

import (
	"cmp"
	"slices"
)

// point is bits and energy at one PSNR, as logarithms.
type point struct{ bits, energy float64 }

// frontier is the points that no other beats in both, by rising bits.
type frontier []point

func newFrontier(points []point) (f frontier) {
	for _, p := range slices.SortedFunc(slices.Values(points), func(a, b point) int { return cmp.Compare(a.bits, b.bits) }) {
		if len(f) == 0 || p.energy < f[len(f)-1].energy {
			f = append(f, p)
		}
	}
	return f
}

// energyAt interpolates. It fails for fewer bits than any point has.
func (f frontier) energyAt(bits float64) (energy float64, ok bool) {
	i, _ := slices.BinarySearchFunc(f, bits, func(p point, bits float64) int { return cmp.Compare(p.bits, bits) })
	switch i {
	case 0:
		return f[0].energy, f[0].bits == bits
	case len(f):
		return f[i-1].energy, true
	}
	a, b := f[i-1], f[i]
	return a.energy + (b.energy-a.energy)*(bits-a.bits)/(b.bits-a.bits), true
}
