package node

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"deercamd/dvfs"
	"deercamd/internal/config"
	"deercamd/internal/gpio"
	"deercamd/internal/power/profile"
	"deercamd/internal/source"
)

// devicePatience is how long a node's start or end waits for a driver.
const devicePatience = 3 * time.Second

// Devices are what a node runs on. Only Source and Profile are needed.
type Devices struct {
	Source Source
	// PIR is needed in the modes that use one. CameraPower is the camera's switch.
	PIR         MotionSensor
	CameraPower Switch
	// Profile says what the board draws.
	Profile     profile.Profile
	Gauge       Gauge
	Thermometer Thermometer
	// CPUFreq is the folder of cpufreq policies. The node claims them only once
	// it holds the store, where their journal lies.
	CPUFreq string
	// Socket has the node answer `deercamd status`.
	Socket bool
}

// Close closes the source and the pins.
func (d Devices) Close() error {
	var errs []error
	for _, device := range []io.Closer{d.Source, d.PIR, d.CameraPower} {
		if device != nil {
			errs = append(errs, device.Close())
		}
	}
	return errors.Join(errs...)
}

// OpenDevices opens the devices that a config names. It fails for a source that
// can never work, and for want of a PIR that the mode needs. A camera that is
// missing is waited for; without the other devices the node says so, and records.
func OpenDevices(cfg config.Config, board profile.Profile, log *slog.Logger) (Devices, error) {
	devices := Devices{Profile: board, CPUFreq: dvfs.Root, Socket: true}
	if cfg.Record.UsesPIR() {
		pir, err := gpio.OpenInput(cfg.PIR.Options())
		if err != nil {
			return Devices{}, fmt.Errorf("pir.pin: %w", err)
		}
		devices.PIR = pir
	}
	if options, given := cfg.Camera.PowerSwitch(); given {
		if power, err := gpio.OpenOutput(options); err != nil {
			log.Warn("recording without the camera's power switch", "error", err)
		} else {
			devices.CameraPower = power
		}
	}
	var err error
	if devices.Source, err = openSource(cfg.Camera, log); err != nil {
		return Devices{}, errors.Join(err, devices.Close())
	}
	devices.Gauge = configuredGauge(cfg, log)
	if cfg.CPU.ThermalZone != config.Off {
		devices.Thermometer = openThermometer(cfg.CPU, log)
	}
	return devices, nil
}

// Thermometer is the processor's temperature sensor. Its zero value is none.
type Thermometer struct {
	Read func() (celsius float64, err error)
	// Limit is the temperature to stay below, or 0 for none.
	Limit float64
}

func openThermometer(cpu config.CPU, log *slog.Logger) Thermometer {
	thermometer, err := promptly(func() (Thermometer, error) {
		zone, err := source.OpenThermalZone(cpu)
		if err != nil {
			return Thermometer{}, err
		}
		return Thermometer{Read: zone.Read, Limit: cpu.HeatLimit(zone.Trips())}, nil
	})
	// Many machines have no sensor, which is news only to someone who counts on it.
	if askedFor := cpu.ThermalZone != config.Auto || cpu.MaxTemperature.Celsius > 0; err != nil && (askedFor || !errors.Is(err, dvfs.ErrNoZone)) {
		log.Warn("recording without the processor's temperature", "error", err)
	}
	return thermometer
}
