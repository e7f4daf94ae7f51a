package node

import (
	"errors"
	"log/slog"
	"path/filepath"
	"sync"
	"time"

	"deercamd/battery"
	"deercamd/capture"
	"deercamd/dvfs"
	"deercamd/internal/config"
	"deercamd/internal/power/profile"
)

// devicePatience is how long a node's start or end waits for a driver.
const devicePatience = 3 * time.Second

// Devices are what a node runs on. Only Source and Profile are needed.
type Devices struct {
	Source Source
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

// OpenDevices opens the devices that a config names. Only the source is
// needed: without the others the node says so, and records.
func OpenDevices(cfg config.Config, board profile.Profile, log *slog.Logger) (Devices, error) {
	source, err := openSource(cfg.Camera)
	if err != nil {
		return Devices{}, err
	}
	devices := Devices{Source: source, Profile: board, CPUFreq: dvfs.Root, Socket: true}
	if cfg.Battery.Gauge != config.Off {
		devices.Gauge = openGauge(func() (*battery.PowerSupply, error) { return openPowerSupply(cfg.Battery) }, log)
	}
	if cfg.CPU.ThermalZone != config.Off {
		devices.Thermometer = openThermometer(cfg.CPU, log)
	}
	return devices, nil
}

func openSource(settings config.Camera) (Source, error) {
	if path, isFile := settings.File(); isFile {
		return capture.OpenFile(path)
	}
	return openCamera(func() (Source, error) {
		if settings.Source == config.SourceScene {
			return capture.NewScene(capture.SceneOptions{Width: settings.Width, Height: settings.Height, Rate: settings.Rate(), Seed: 1})
		}
		options := capture.CameraOptions{Width: settings.Width, Height: settings.Height, Rate: settings.Rate()}
		if settings.Format != config.Auto {
			options.Pixels = settings.Format
		}
		return capture.OpenCamera(settings.Source, options)
	})
}

// openGauge leaves a search that hangs to go on, since it takes a reading of
// each battery, and the bus may yet recover.
func openGauge(open func() (*battery.PowerSupply, error), log *slog.Logger) Gauge {
	open = sync.OnceValues(open)
	supply, err := promptly(open)
	switch {
	case errors.Is(err, errNoAnswer):
		return lateGauge(open)
	case err != nil:
		log.Warn("recording without a battery gauge", "error", err)
		return nil
	}
	log.Info("battery gauge", "name", supply.Name())
	return supply
}

// lateGauge is a gauge that is still being searched for.
type lateGauge func() (*battery.PowerSupply, error)

func (found lateGauge) Read() (battery.Reading, error) {
	supply, err := found()
	if err != nil {
		return battery.Reading{}, err
	}
	return supply.Read()
}

func openPowerSupply(b config.Battery) (*battery.PowerSupply, error) {
	name, named := b.PowerSupply()
	switch {
	case !named:
		return battery.FindPowerSupply(battery.PowerSupplyRoot)
	case filepath.IsAbs(name):
		return battery.OpenPowerSupply(name)
	}
	return battery.OpenPowerSupply(filepath.Join(battery.PowerSupplyRoot, name))
}

// Thermometer is the processor's temperature sensor. Its zero value is none.
type Thermometer struct {
	Read func() (celsius float64, err error)
	// Limit is the temperature to stay below, or 0 for none.
	Limit float64
}

func openThermometer(cpu config.CPU, log *slog.Logger) Thermometer {
	thermometer, err := promptly(func() (Thermometer, error) {
		zone, err := openZone(cpu.ThermalZone)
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

func openZone(name string) (*dvfs.Zone, error) {
	if name == config.Auto {
		return dvfs.FindZone(dvfs.ThermalRoot)
	}
	return dvfs.OpenZone(dvfs.ThermalRoot, name)
}
