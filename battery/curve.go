package battery

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// curve turns a pack's voltage into its charge.
type curve struct {
	// volts rise from empty to full in equal steps of charge.
	volts               []float64
	charged, efficiency float64
}

func (c curve) empty() float64 { return c.volts[0] }
func (c curve) full() float64  { return c.volts[len(c.volts)-1] }

func (c curve) percent(volts float64) float64 {
	above, _ := slices.BinarySearch(c.volts, volts)
	switch above {
	case 0:
		return 0
	case len(c.volts):
		return 100
	}
	low, high := c.volts[above-1], c.volts[above]
	return 100 * (float64(above-1) + (volts-low)/(high-low)) / float64(len(c.volts)-1)
}

// check refuses a voltage that this pack cannot have. A pack's protection cuts
// it off before the lower limit. The upper is 15 V for lead-acid's 12.
func (c curve) check(volts float64) error {
	if volts < 0.8*c.empty() || volts > 1.18*c.full() {
		return fmt.Errorf("it measures %.2f V, which does not fit a battery that is empty at %.2f V and full at %.2f V", volts, c.empty(), c.full())
	}
	return nil
}

// doubt refuses a gauge's figure that is low while the voltage is far from it,
// as just after the chip has reset.
func (c curve) doubt(r Reading, volts float64) error {
	byVoltage := c.percent(volts)
	contradicted := r.Percent < 1 && byVoltage >= 40 || r.Percent < 15 && byVoltage >= 75
	// A charger lifts the voltage of an empty battery.
	if contradicted && (!r.Charging || byVoltage >= 90) {
		return fmt.Errorf("it reports %.0f %% at %.2f V, which is not believed", r.Percent, volts)
	}
	return nil
}

const (
	// smoothing evens out the dips that bursts of work put in the voltage.
	smoothing = time.Minute
	// longestStep is the most time between two readings that belong together.
	longestStep = time.Minute
)

// pace measures the time from one reading to the next.
type pace struct {
	last time.Time
}

// step returns the time since the last reading, and the gap, which is longer
// after a suspend: only the wall clock shows that.
func (p *pace) step(now time.Time) (elapsed, gap time.Duration) {
	last := p.last
	if p.last = now; last.IsZero() {
		return 0, math.MaxInt64
	}
	elapsed = now.Sub(last)
	return elapsed, max(elapsed, now.Round(0).Sub(last).Abs())
}

// approach moves a value towards a target, as a filter with the time constant does.
func approach(value, target float64, elapsed, constant time.Duration) float64 {
	return target + (value-target)*math.Exp(-elapsed.Seconds()/constant.Seconds())
}

// voltmeter is a gauge that has only the voltage to go by.
type voltmeter struct {
	curve curve
	pace  pace
	volts float64
}

func (v *voltmeter) percent(volts float64, now time.Time) float64 {
	if elapsed, gap := v.pace.step(now); gap <= longestStep {
		volts = approach(v.volts, volts, elapsed, smoothing)
	}
	v.volts = volts
	return v.curve.percent(volts)
}
