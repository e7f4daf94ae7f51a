package main

import (
	"math"
	"slices"
)

// misses is a list of errors, of either sign.
type misses []float64

func (m misses) mean() (sum float64) {
	for _, v := range m {
		sum += math.Abs(v)
	}
	return sum / float64(len(m))
}

// worst keeps its sign.
func (m misses) worst() float64 {
	return slices.MaxFunc(m, func(a, b float64) int { return int(math.Copysign(1, math.Abs(a)-math.Abs(b))) })
}

func (m misses) within(limit float64) (count int) {
	for _, v := range m {
		if math.Abs(v) <= limit {
			count++
		}
	}
	return count
}
