package power

import "deercamd/dvfs"

const (
	// The clock rises when the load would pass upperLoad, and falls only to a
	// rate where it would stay under lowerLoad. The room above is for the
	// moment an animal walks in.
	upperLoad = 0.75
	lowerLoad = 0.6
	// saturated is a load that no longer tells how much work there is.
	saturated = 0.95
	// calmPeriods is how many periods in a row must allow a lower rate.
	calmPeriods = 3
)

// Clock picks the lowest clock rate that keeps up with the camera. It rises
// at once and falls slowly, since a frame that is missed is gone.
type Clock struct {
	steps   []dvfs.Frequency
	current dvfs.Frequency
	// calm counts the periods that allowed a lower rate, and enough is the
	// highest rate that one of them needed.
	calm   int
	enough dvfs.Frequency
}

// NewClock starts at the highest of the steps, which are in rising order.
func NewClock(steps []dvfs.Frequency) *Clock {
	return &Clock{steps: steps, current: steps[len(steps)-1]}
}

// Current is the rate last chosen.
func (c *Clock) Current() dvfs.Frequency {
	return c.current
}

// Observe takes the share of the last period that went on work, and whether
// the camera dropped frames in it. It returns the rate for the next period.
func (c *Clock) Observe(load float64, dropped bool) dvfs.Frequency {
	needed, comfortable := c.lowestFor(load, upperLoad), c.lowestFor(load, lowerLoad)
	switch {
	case dropped || load >= saturated:
		c.settle(c.steps[len(c.steps)-1])
	case comfortable >= c.current:
		c.settle(max(needed, c.current))
	default:
		c.enough = max(c.enough, comfortable)
		if c.calm++; c.calm == calmPeriods {
			c.settle(c.enough)
		}
	}
	return c.current
}

func (c *Clock) settle(rate dvfs.Frequency) {
	c.current, c.calm, c.enough = rate, 0, 0
}

// lowestFor is the lowest rate at which the same work keeps within a limit.
func (c *Clock) lowestFor(load, limit float64) dvfs.Frequency {
	for _, step := range c.steps {
		if load*float64(c.current) <= limit*float64(step) {
			return step
		}
	}
	return c.steps[len(c.steps)-1]
}
