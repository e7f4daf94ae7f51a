package battery

import (
	"fmt"

	"periph.io/x/conn/v3/physic"
)

// ina gives the current with the sign that the wiring gives it. That is worked
// out from the shunt's voltage, since a reset clears the chip's calibration.
type ina struct {
	*registers
	chip  Chip
	shunt physic.ElectricResistance
}

const (
	inaConfig, inaShunt, inaBus, inaMaker, inaDie = 0x00, 0x01, 0x02, 0xfe, 0xff

	// inaMode are the bits of the config that are all set while it measures without a pause.
	inaMode = 0x0007
	// The configs after a reset, and ours. Those average over 0.14 s and 0.56 s, so
	// that a reading does not show just the moment at which the node woke to take it.
	ina219Fresh, ina219Averaging = 0x399f, 0x3fff
	ina226Fresh, ina226Averaging = 0x4127, 0x4b27
)

func (d ina) identify() error {
	if d.chip == INA226 {
		maker, die := d.bigEndian(inaMaker), d.bigEndian(inaDie)
		d.expect(maker == 0x5449, "maker's code", maker)
		d.expect(die&0xfff0 == 0x2260, "die's code", die)
	}
	return d.err()
}

func (d ina) measure() (Measurement, error) {
	config := d.configure()
	steps, bus := int64(int16(d.bigEndian(inaShunt))), physic.ElectricPotential(d.bigEndian(inaBus))
	step, most, m := 2500*physic.NanoVolt, int64(32767), Measurement{HasCurrent: true, Voltage: bus * 1250 * physic.MicroVolt}
	if d.chip == INA219 {
		// Bits 11 and 12 double its range from 40 mV.
		step, most, m.Voltage = 10*physic.MicroVolt, 4000<<(config>>11&3), bus>>3*4*physic.MilliVolt
	}
	ampsAStep := float64(step) / float64(d.shunt)
	switch {
	case bus == 0xffff:
		d.fail(fmt.Errorf("its voltage register holds 0x%04x", int(bus)))
	case max(steps, -steps) >= most:
		d.fail(fmt.Errorf("the current is beyond the %.3g A that it can measure with this shunt", ampsAStep*float64(most)))
	}
	m.Current = physic.ElectricCurrent(float64(steps) * ampsAStep * float64(physic.Ampere))
	return m, d.err()
}

// configure writes only to a chip that is fresh from a reset, or has stopped.
// One that another program has set measuring is read as it is.
func (d ina) configure() uint16 {
	config, fresh, ours := d.bigEndian(inaConfig), uint16(ina226Fresh), uint16(ina226Averaging)
	if d.chip == INA219 {
		// It has no register that names it, so an unknown config is never overwritten.
		fresh, ours = ina219Fresh, ina219Averaging
		measuring := config|inaMode == config
		d.expect(config>>14 == 0 && (measuring || config|inaMode == fresh || config|inaMode == ours), "config", config)
	}
	if config == fresh || config&inaMode != inaMode {
		d.setUp(func() { d.write(inaConfig, byte(ours>>8), byte(ours)) })
		if config = d.bigEndian(inaConfig); config&inaMode != inaMode {
			d.fail(errUnsettled)
		}
	}
	return config
}
