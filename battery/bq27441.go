package battery

import (
	"encoding/binary"
	"errors"
	"time"

	"periph.io/x/conn/v3/physic"
)

// bq27441 counts charge against a capacity that it forgets when it loses power.
type bq27441 struct {
	*registers
	// milliampereHours is 0 to leave the chip as it is.
	milliampereHours uint16
}

const (
	bqControl, bqVoltage, bqFlags, bqCurrent, bqPercent, bqDesignCapacity = 0x00, 0x04, 0x06, 0x10, 0x1c, 0x3c
	bqClass, bqOffset, bqBlock, bqCapacity, bqChecksum, bqBlockControl    = 0x3e, 0x3f, 0x40, 0x4a, 0x60, 0x61

	// Subcommands of bqControl.
	bqDeviceType, bqUnseal, bqEnterConfig, bqLeaveConfig = 0x0001, 0x8000, 0x0013, 0x0042
	// Bits of bqFlags.
	bqDischarging, bqPresent, bqInConfig, bqWasReset = 1 << 0, 1 << 3, 1 << 4, 1 << 5
)

func (d bq27441) control(subcommand uint16) {
	d.write(bqControl, byte(subcommand), byte(subcommand>>8))
}

func (d bq27441) identify() error {
	d.control(bqDeviceType)
	time.Sleep(time.Millisecond)
	kind := d.littleEndian(bqControl)
	d.expect(kind == 0x0421, "device type", kind)
	return d.err()
}

func (d bq27441) measure() (Measurement, error) {
	flags := d.littleEndian(bqFlags)
	d.expect(flags != 0xffff, "flag register", flags)
	if d.milliampereHours > 0 && (flags&bqInConfig != 0 || d.littleEndian(bqDesignCapacity) != d.milliampereHours) {
		d.setUp(d.setCapacity)
		if flags = d.littleEndian(bqFlags); d.littleEndian(bqDesignCapacity) != d.milliampereHours {
			d.fail(errUnsettled)
		}
	}
	switch {
	case flags&bqInConfig != 0:
		d.fail(errors.New("it is in its mode for configuration, and does not gauge"))
	case flags&bqPresent == 0:
		d.fail(errors.New("no battery is connected"))
	}
	m := Measurement{HasCurrent: true}
	m.Voltage = physic.ElectricPotential(d.littleEndian(bqVoltage)) * physic.MilliVolt
	m.Current = physic.ElectricCurrent(int16(d.littleEndian(bqCurrent))) * physic.MilliAmpere
	m.Charging = flags&bqDischarging == 0 && m.Current > 0
	// After a reset its figure is that of a cell of the factory's size.
	if d.milliampereHours > 0 || flags&bqWasReset == 0 {
		m.Basis, m.Percent = ByGauge, float64(d.littleEndian(bqPercent))
	}
	return m, d.err()
}

func (d bq27441) setCapacity() {
	d.control(bqUnseal)
	d.control(bqUnseal)
	d.control(bqEnterConfig)
	d.awaitConfigMode(true)

	const stateClass = 82
	d.write(bqBlockControl, 0)
	d.write(bqClass, stateClass)
	d.write(bqOffset, 0)
	time.Sleep(5 * time.Millisecond)
	// Words, since more adapters can read those than a block.
	var block []byte
	for offset := byte(0); offset < 32; offset += 2 {
		block = append(block, d.read(bqBlock+offset, 2)...)
	}
	capacity := block[bqCapacity-bqBlock:][:2]
	binary.BigEndian.PutUint16(capacity, d.milliampereHours)
	checksum := byte(255)
	for _, b := range block {
		checksum -= b
	}
	d.write(bqCapacity, capacity...)
	d.write(bqChecksum, checksum)
	time.Sleep(5 * time.Millisecond)

	// The chip does not gauge in this mode, so it is left after a failure too.
	failure := d.err()
	d.control(bqLeaveConfig)
	if failure != nil {
		d.failure = failure
	}
	d.awaitConfigMode(false)
}

func (d bq27441) awaitConfigMode(want bool) {
	const tries, pause = 12, 100 * time.Millisecond
	for range tries {
		if inConfig := d.littleEndian(bqFlags)&bqInConfig != 0; inConfig == want || d.failure != nil {
			return
		}
		time.Sleep(pause)
	}
	d.fail(errors.New("it does not change its mode"))
}
