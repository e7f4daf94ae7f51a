package battery

import (
	"math"
	"time"
)

// sample has the current with the wiring's sign.
type sample struct {
	volts, amps float64
}

// polarity learns which way round a shunt is wired. The first current seen does
// not tell, since the sun may be up. What does is that a battery's voltage falls
// as more is drawn from it, and as it empties.
type polarity struct {
	// discharge is the current's sign while the battery discharges, or 0 while that is not known.
	discharge int
	given     bool

	last sample
	// sum and squares are of the products of each change of current with that of voltage.
	sum, squares float64
	// ampereHours have flowed since start, at about its current.
	start       sample
	ampereHours float64
}

const (
	// certainty is in standard deviations of the sum, were it only noise.
	certainty = 6
	// memory is in readings, so that a shunt that was turned round is noticed.
	memory = 5000
	// A steady current shows its direction once it has moved this many percentage
	// points, by its sum and by the voltage.
	steadyPoints = 5
)

// learn reports whether the sign is another than before.
func (p *polarity) learn(s sample, elapsed time.Duration, follows bool, c curve, capacity float64) (changed bool) {
	last, before := p.last, p.discharge
	if p.last = s; p.given {
		return false
	}
	if !follows || math.Abs(s.amps-p.start.amps) > math.Abs(p.start.amps)/4 {
		p.start, p.ampereHours = s, 0
	} else {
		p.ampereHours += s.amps * elapsed.Hours()
	}
	if !follows {
		return false
	}
	const keep = 1 - 1.0/memory
	product := (s.amps - last.amps) * (s.volts - last.volts)
	p.sum, p.squares = keep*p.sum+product, keep*keep*p.squares+product*product

	fallen := c.percent(p.start.volts) - c.percent(s.volts)
	switch {
	case math.Abs(p.sum) > certainty*math.Sqrt(p.squares) && p.squares > 1e-30: // smaller ones lose their digits
		p.discharge = int(math.Copysign(1, -p.sum))
	case before == 0 && capacity > 0 && min(100*math.Abs(p.ampereHours)/capacity, math.Abs(fallen)) >= steadyPoints:
		p.discharge = int(math.Copysign(1, p.ampereHours*fallen))
	}
	return p.discharge != before
}
