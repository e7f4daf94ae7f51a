package trigger

import "time"

// found makes a background from the first looks, which span so long. It brings
// them to the light of the last, since exposure settles in them.
func (b *background) found(looks []look, age time.Duration) {
	var s sample
	for _, l := range looks {
		overall := s.overall(looks[len(looks)-1], l)
		for i := range l {
			l[i] = overall.scaled(l[i])
		}
	}
	b.takeMedians(looks)
	b.forgetLoners()
	b.forgetBodies(looks)
	b.age = age
	b.renewLimits()
}

// takeMedians leaves out an animal that passed.
func (b *background) takeMedians(looks []look) {
	// A mean departure is about this many times the median one.
	const meanPerMedian = 1.3
	values := make([]float32, len(looks))
	for i := range b.mean {
		for k, l := range looks {
			values[k] = l[i]
		}
		if b.mean[i] = quantile(values, 0.5); !b.grid.open[i] {
			continue
		}
		for k := range values {
			values[k] = abs(values[k] - b.mean[i])
		}
		b.unrest[i] = meanPerMedian * quantile(values, 0.5)
	}
}

// forgetLoners doubts what moves alone. Wind moves much of a picture, so that may
// be an animal which was there first, and has to last before it counts as unrest.
func (b *background) forgetLoners() {
	most := 2 * b.grid.quantile(b.unrest, 0.9)
	for i, unrest := range b.unrest {
		b.unrest[i] = min(unrest, most)
	}
}

// forgetBodies finds the parts in which something large moved all the while.
// Leaves only change places, so the mean of a wide block of them stays.
func (b *background) forgetBodies(looks []look) {
	const bodySwing, unrestLeft = 16, 4 // grey levels
	side, swings := b.grid.share(6), make([]float32, len(looks))
	for top := 0; top < b.grid.rows; top += side {
		for left := 0; left < b.grid.columns; left += side {
			// The last blocks overlap, so that all are wide.
			right, bottom := min(left+side, b.grid.columns), min(top+side, b.grid.rows)
			block := b.grid.clip(box{right - side, bottom - side, right, bottom})
			mean := b.grid.mean(b.mean, block)
			for k, l := range looks {
				swings[k] = abs(b.grid.mean(l, block) - mean)
			}
			if quantile(swings, 0.5) < max(bodySwing, b.grid.mean(b.unrest, block)/2) {
				continue
			}
			for y := block.top; y < block.bottom; y++ {
				for i := y*b.grid.columns + block.left; i < y*b.grid.columns+block.right; i++ {
					b.unrest[i] = min(b.unrest[i], unrestLeft)
				}
			}
		}
	}
}
