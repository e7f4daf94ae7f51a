package battery

import (
	"errors"

	"periph.io/x/conn/v3/physic"
)

// piSugar3 is only read. One wrong bit written would cut the board's power.
type piSugar3 struct {
	*registers
}

const (
	sugarPower, sugarVoltageHigh, sugarVoltageLow, sugarPercent = 0x02, 0x22, 0x23, 0x2a

	sugarPlugged, sugarMayCharge = 1 << 7, 1 << 6
)

// identify leaves it to the voltage to show up another chip.
func (d piSugar3) identify() error {
	return nil
}

func (d piSugar3) measure() (Measurement, error) {
	const charging = sugarPlugged | sugarMayCharge
	m := Measurement{Basis: ByGauge, Voltage: d.voltage()}
	m.Percent = float64(d.byteAt(sugarPercent))
	m.Charging = d.byteAt(sugarPower)&charging == charging
	return m, d.err()
}

// voltage reads the high byte twice, since a carry between the two bytes would
// put it out by a quarter of a volt.
func (d piSugar3) voltage() physic.ElectricPotential {
	high := d.byteAt(sugarVoltageHigh)
	for range 3 {
		low, before := d.byteAt(sugarVoltageLow), high
		if high = d.byteAt(sugarVoltageHigh); high == before {
			return (physic.ElectricPotential(high)<<8 | physic.ElectricPotential(low)) * physic.MilliVolt
		}
	}
	d.fail(errors.New("its voltage changes at every read"))
	return 0
}
