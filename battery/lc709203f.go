package battery

import (
	"encoding/binary"
	"errors"
	"math"

	"periph.io/x/conn/v3/physic"
)

// lc709203f guards each word with a CRC. Writing its profile restarts its
// estimate, so only settings that differ are written.
type lc709203f struct {
	*registers
	// milliampereHours is 0 to leave the pack's size as it is.
	milliampereHours float64
}

const (
	lcVoltage, lcPackSize, lcCharge, lcProfile, lcPowerMode = 0x09, 0x0b, 0x0f, 0x12, 0x15

	lcRunning, lcProfileFor4V2 = 1, 1
	// lcTries is for a Raspberry Pi, which garbles a transfer when the chip stretches the clock.
	lcTries = 3
)

var errChecksum = errors.New("its answers have a wrong checksum: slow the bus down, and check the wires and the kind of chip")

// identify has nothing to do, since another chip would not give the right CRC.
func (d lc709203f) identify() error {
	return nil
}

type lcSetting struct {
	register byte
	value    uint16
}

func (d lc709203f) measure() (Measurement, error) {
	if wrong := d.wrongSettings(); len(wrong) > 0 {
		d.setUp(func() {
			for _, s := range wrong {
				low, high := byte(s.value), byte(s.value>>8)
				d.write(s.register, low, high, crc8(byte(d.dev.Addr<<1), s.register, low, high))
			}
		})
		// The chip drops a write that arrives garbled.
		if len(d.wrongSettings()) > 0 {
			d.fail(errUnsettled)
		}
	}
	m := Measurement{Basis: ByGauge, Voltage: physic.ElectricPotential(d.word(lcVoltage)) * physic.MilliVolt}
	m.Percent = float64(d.word(lcCharge)) / 10
	return m, d.err()
}

func (d lc709203f) wrongSettings() (wrong []lcSetting) {
	for _, s := range []lcSetting{{lcPowerMode, lcRunning}, {lcPackSize, packSize(d.milliampereHours)}, {lcProfile, lcProfileFor4V2}} {
		if s.value != 0 && d.word(s.register) != s.value {
			wrong = append(wrong, s)
		}
	}
	return wrong
}

func (d lc709203f) word(register byte) uint16 {
	if d.failure != nil {
		return 0
	}
	address := byte(d.dev.Addr << 1)
	for range lcTries {
		d.failure = nil
		data := d.read(register, 3)
		if d.failure == nil && data[2] == crc8(address, register, address|1, data[0], data[1]) {
			return binary.LittleEndian.Uint16(data)
		}
	}
	d.fail(errChecksum)
	return 0
}

// packSize interpolates between the sizes for which the register's value is known.
func packSize(milliampereHours float64) uint16 {
	if milliampereHours == 0 {
		return 0
	}
	sizes, values := [...]float64{500, 1000, 2000, 3000}, [...]float64{0x10, 0x19, 0x2d, 0x36}
	value := values[0]
	for i := range len(sizes) - 1 {
		value += (values[i+1] - values[i]) * min(max((milliampereHours-sizes[i])/(sizes[i+1]-sizes[i]), 0), 1)
	}
	return uint16(math.Round(value))
}

// crc8 is SMBus's, with the polynomial x⁸ + x² + x + 1.
func crc8(data ...byte) (crc byte) {
	for _, b := range data {
		crc ^= b
		for range 8 {
			crc = crc<<1 ^ crc>>7*0x07
		}
	}
	return crc
}
