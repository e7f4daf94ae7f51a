package battery

import (
	"cmp"
	"time"

	"periph.io/x/conn/v3/physic"
)

// Currents are in C: the share of the capacity that flows in an hour.
const (
	// Above trickle the battery charges. Below it is the sensor's offset.
	trickle = 1.0 / 1000
	// A battery at the charger's voltage that takes less than taper for fullAfter is full.
	taper, fullAfter = 1.0 / 20, 5 * time.Minute
	// A battery that gives less than rest for restAfter shows its resting voltage.
	rest, restAfter = 1.0 / 100, 30 * time.Minute
	// surfaceCharge is how long the voltage stays too high after charging.
	surfaceCharge = 2 * time.Hour
	// After longAbsence without a reading, the count may be far out.
	longAbsence = 15 * time.Minute
	// sag is the most that a current of 1 C moves the voltage, as a share of it.
	sag = 0.15
	// Where the voltage leaves more than flat percentage points open, rest tells nothing.
	flat = 35
	// The time constants with which the count follows the voltage: at rest, and
	// when it is more than the voltage allows.
	restPull, limitPull = 2 * time.Hour, 5 * time.Minute
)

// counter turns a current and a voltage into a state of charge. It sums the
// current, and lets the voltage correct the sum where the voltage can tell.
type counter struct {
	curve       curve
	ampereHours float64
	// dropOhms is the shunt of a chip that measures the voltage at its negative end.
	dropOhms float64
	polarity polarity
	file     counterFile

	pace pace
	// volts and rate are smoothed; rate is in C, and positive while charging.
	volts, rate float64
	// lastAmps has the wiring's sign.
	lastAmps float64
	// percent is the count, if counted.
	percent float64
	counted bool
	// How long the battery has seemed full, has rested, and has yet to lose its surface charge.
	full, resting, surface time.Duration
}

func newCounter(c curve, options I2COptions) *counter {
	n := &counter{curve: c, ampereHours: options.Pack.AmpereHours, file: newCounterFile(c, options)}
	if options.Chip == INA219 {
		n.dropOhms = float64(options.Shunt) / float64(physic.Ohm)
	}
	n.polarity = polarity{discharge: cmp.Compare(options.Discharge, 0), given: options.Discharge != 0}
	return n
}

// take is given a measurement whose current has the wiring's sign.
func (c *counter) take(m Measurement, now time.Time) Measurement {
	if c.pace.last.IsZero() {
		c.restore(c.file.load(now))
	}
	elapsed, gap := c.pace.step(now)
	follows := gap <= longestStep
	if !follows {
		elapsed = 0
	}
	wired, before := inAmps(m.Current), c.lastAmps
	c.lastAmps = wired
	if c.polarity.learn(sample{inVolts(m.Voltage), wired}, elapsed, follows, c.curve, c.ampereHours) {
		follows, c.counted = false, false
	}
	m = c.orient(m)

	// Without a capacity, charging begins at 10 mA.
	toRate := float64(-c.polarity.discharge) / cmp.Or(c.ampereHours, 10)
	volts, rate := inVolts(m.Voltage), wired*toRate
	m.Charging = rate > trickle
	if follows {
		volts, rate = approach(c.volts, volts, elapsed, smoothing), approach(c.rate, rate, elapsed, smoothing)
	}
	c.volts, c.rate = volts, rate

	switch {
	case !m.HasCurrent || c.ampereHours == 0:
		m.Basis, m.Percent = ByVoltage, c.curve.percent(volts)
	case gap > longAbsence || !c.counted:
		c.resume()
		m.Basis, m.Percent = ByCount, c.percent
	default:
		c.count((wired+before)/2*toRate, elapsed)
		c.anchor(elapsed)
		m.Basis, m.Percent = ByCount, c.percent
	}
	c.file.saveIfDue(c.state(), now)
	return m
}

// orient gives the current and the voltage as the battery has them.
func (c *counter) orient(m Measurement) Measurement {
	if c.polarity.discharge > 0 {
		m.Voltage += physic.ElectricPotential(inAmps(m.Current) * c.dropOhms * float64(physic.Volt))
	}
	m.Current *= physic.ElectricCurrent(-c.polarity.discharge)
	m.HasCurrent = c.polarity.discharge != 0
	return m
}

// resume keeps the count over a time without readings, unless the voltage shows
// that the battery has been charged, drained or changed meanwhile.
func (c *counter) resume() {
	if least, most := c.limits(); !c.counted || c.percent < least || c.percent > most {
		// Half the sag allowed for is the likeliest. It is a guess, so it is kept small.
		const mostGuessed = 0.02
		c.percent = c.curve.percent(c.volts * (1 - min(max(c.rate*sag/2, -mostGuessed), mostGuessed)))
	}
	c.counted, c.full, c.resting, c.surface = true, 0, 0, 0
}

func (c *counter) count(rate float64, elapsed time.Duration) {
	if rate > 0 {
		rate *= c.curve.efficiency
	}
	c.percent = min(max(c.percent+100*rate*elapsed.Hours(), 0), 100)
}

// anchor undoes the drift that comes of the sensor's offset and of a wrong capacity.
func (c *counter) anchor(elapsed time.Duration) {
	lasting := func(so bool, until time.Duration) time.Duration {
		if so {
			return until + elapsed
		}
		return 0
	}
	if c.surface = max(c.surface-elapsed, 0); c.rate > trickle {
		c.surface = surfaceCharge
	}
	c.full = lasting(c.volts >= c.curve.charged && c.rate < taper && c.rate > -trickle, c.full)
	c.resting = lasting(c.surface == 0 && c.rate > -rest, c.resting)
	least, most := c.limits()
	switch {
	case c.full >= fullAfter:
		c.percent = 100
	case c.percent > most:
		c.percent = approach(c.percent, most, elapsed, limitPull)
	case c.percent < least && c.surface == 0:
		c.percent = least // at once, since a count that is too low ends in a false 0
	case c.resting >= restAfter && most-least <= flat:
		c.percent = approach(c.percent, c.curve.percent(c.volts), elapsed, restPull)
	}
}

// limits are the least and the most charge that the voltage allows, given that
// cells differ from the curve and that a current moves the voltage.
func (c *counter) limits() (least, most float64) {
	spread, moved := min(0.015*c.volts, (c.curve.full()-c.curve.empty())/10), c.volts*c.rate*sag
	return c.curve.percent(c.volts - spread - max(moved, 0)), c.curve.percent(c.volts + spread - min(moved, 0))
}

func (c *counter) state() counterState {
	return counterState{Percent: c.percent, Counted: c.counted, Discharge: c.polarity.discharge}
}

func (c *counter) restore(s counterState) {
	if !c.polarity.given {
		c.polarity.discharge = s.Discharge
	}
	c.percent, c.counted = s.Percent, s.Counted && s.Discharge == c.polarity.discharge
}
