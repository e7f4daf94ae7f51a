package power

import "math"

const (
	// outlayMemory is in seconds of recording.
	outlayMemory = 24 * 3600.0
	// outlayPrior is the joules for which the expectation is taken to have held.
	outlayPrior = 200.0
)

// outlay compares the processor's modelled energy with what the budget expected
// from the mean work. They differ by the process's other work, by the real speed
// of the board, and because power is not linear in work.
type outlay struct {
	Spent    float64 `json:"spent"`
	Expected float64 `json:"expected"`
	// expected is the watts of the rung in force.
	expected float64
}

func (o *outlay) observe(seconds, watts float64) {
	if o.expected > 0 {
		keep := math.Exp(-seconds / outlayMemory)
		o.Spent, o.Expected = keep*o.Spent+watts*seconds, keep*o.Expected+o.expected*seconds
	}
}

func (o *outlay) factor() float64 {
	return (o.Spent + outlayPrior) / (o.Expected + outlayPrior)
}

func (o outlay) valid() bool {
	return o.Spent == quantity(o.Spent) && o.Expected == quantity(o.Expected)
}
