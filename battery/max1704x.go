package battery

import "periph.io/x/conn/v3/physic"

// max1704x is never reset or quick-started: it would take the voltage under
// load for that at rest. It starts gauging by itself when it gets power.
type max1704x struct {
	*registers
	chip Chip
}

const (
	maxVoltage, maxCharge, maxVersion, maxConfig, maxRate = 0x02, 0x04, 0x08, 0x0c, 0x16

	maxAsleep = 1 << 7
)

func (d max1704x) identify() error {
	version := d.bigEndian(maxVersion)
	// The older chips' versions are not documented.
	d.expect(version != 0xffff && (d.chip != MAX17048 || version&0xfff0 == 0x0010), "version", version)
	return d.err()
}

func (d max1704x) measure() (Measurement, error) {
	// A sleeping chip repeats its last figures. A MAX17040 cannot sleep.
	if d.chip != MAX17040 {
		if config := d.bigEndian(maxConfig); config&maxAsleep != 0 && config != 0xffff {
			d.setUp(func() { d.write(maxConfig, byte(config>>8), byte(config)&^maxAsleep) })
		}
	}
	voltage := physic.ElectricPotential(d.bigEndian(maxVoltage))
	m := Measurement{Basis: ByGauge, Reading: Reading{Percent: float64(d.bigEndian(maxCharge)) / 256}}
	if d.chip != MAX17048 {
		m.Voltage = voltage >> 4 * 1250 * physic.MicroVolt
		return m, d.err()
	}
	m.Voltage = voltage * 78_125 * physic.NanoVolt
	// The rate wanders around 0 by a few steps.
	percentAnHour := 0.208 * float64(int16(d.bigEndian(maxRate)))
	m.Charging = percentAnHour >= 1
	return m, d.err()
}
