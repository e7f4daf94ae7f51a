package node

import (
	"log/slog"
	"path/filepath"

	"deercamd/battery"
	"deercamd/capture"
	"deercamd/dvfs"
	"deercamd/internal/config"
)

// OpenDevices opens the devices that a config names. Only the source is
// needed: without the others the node says so, and records.
func OpenDevices(cfg config.Config, log *slog.Logger) (Devices, error) {
	source, err := openSource(cfg.Camera)
	if err != nil {
		return Devices{}, err
	}
	devices := Devices{Source: source}
	if cfg.Battery.Gauge != config.Off {
		if supply, err := openPowerSupply(cfg.Battery); err != nil {
			log.Warn("recording without a battery gauge; effort stays as configured", "error", err)
		} else {
			log.Info("battery gauge", "name", supply.Name())
			devices.Gauge = supply
		}
	}
	if cfg.CPU.Scaling != config.Off {
		if devices.CPU, err = dvfs.Open(dvfs.Root); err != nil {
			log.Warn(noClockControl, "error", err)
		}
	}
	return devices, nil
}

func openSource(camera config.Camera) (Source, error) {
	if path, isFile := camera.File(); isFile {
		return capture.OpenFile(path)
	}
	if camera.Source == config.SourceScene {
		return capture.NewScene(capture.SceneOptions{Width: camera.Width, Height: camera.Height, Rate: camera.Rate(), Seed: 1})
	}
	options := capture.CameraOptions{Width: camera.Width, Height: camera.Height, Rate: camera.Rate()}
	if camera.Format != config.Auto {
		options.Pixels = camera.Format
	}
	return capture.OpenCamera(camera.Source, options)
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
