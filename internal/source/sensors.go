package source

import (
	"path/filepath"

	"deercamd/battery"
	"deercamd/dvfs"
	"deercamd/internal/config"
)

// OpenGauge opens the gauge of a config that does not turn it off.
func OpenGauge(b config.Battery) (*battery.PowerSupply, error) {
	name, named := b.PowerSupply()
	switch {
	case !named:
		return battery.FindPowerSupply(battery.PowerSupplyRoot)
	case filepath.IsAbs(name):
		return battery.OpenPowerSupply(name)
	}
	return battery.OpenPowerSupply(filepath.Join(battery.PowerSupplyRoot, name))
}

// OpenThermalZone opens the zone of a config that does not turn it off.
func OpenThermalZone(cpu config.CPU) (*dvfs.Zone, error) {
	if cpu.ThermalZone == config.Auto {
		return dvfs.FindZone(dvfs.ThermalRoot)
	}
	return dvfs.OpenZone(dvfs.ThermalRoot, cpu.ThermalZone)
}
