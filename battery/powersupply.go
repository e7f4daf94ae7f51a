package battery

import (
	"fmt"
	"os"
	"path/filepath"

	"deercamd/internal/sysfs"
)

// PowerSupplyRoot is where Linux lists power supplies.
const PowerSupplyRoot = "/sys/class/power_supply"

// PowerSupply is a gauge that has a Linux power_supply driver.
type PowerSupply struct {
	dir sysfs.Dir
}

// OpenPowerSupply opens the supply with the given folder, such as
// /sys/class/power_supply/BAT0.
func OpenPowerSupply(dir string) (*PowerSupply, error) {
	if _, err := os.Stat(dir); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoGauge, err)
	}
	return &PowerSupply{dir: sysfs.Dir(dir)}, nil
}

// FindPowerSupply returns a battery under root, normally [PowerSupplyRoot],
// that powers the system: the first that can be read now, or else the first.
func FindPowerSupply(root string) (*PowerSupply, error) {
	entries, _ := os.ReadDir(root) // a kernel without the class has no gauge
	var first *PowerSupply
	for _, entry := range entries {
		p := &PowerSupply{dir: sysfs.Dir(filepath.Join(root, entry.Name()))}
		kind, _ := p.dir.Text("type")
		// The scope "Device" marks the battery of a mouse or the like.
		if scope, _ := p.dir.Text("scope"); kind != "Battery" && kind != "UPS" || scope == "Device" {
			continue
		}
		if _, err := p.Read(); err == nil {
			return p, nil
		}
		if first == nil {
			first = p
		}
	}
	if first == nil {
		return nil, fmt.Errorf("%w in %s", ErrNoGauge, root)
	}
	return first, nil
}

// Name is the kernel's name for the supply.
func (p *PowerSupply) Name() string {
	return filepath.Base(string(p.dir))
}

// Read takes a reading. It may block while the driver talks to the chip.
func (p *PowerSupply) Read() (Reading, error) {
	if present, err := p.dir.Int("present"); err == nil && present == 0 {
		return Reading{}, fmt.Errorf("gauge %s: no battery is connected", p.Name())
	}
	percent, err := p.percent()
	if err == nil && percent < 0 {
		err = fmt.Errorf("it reports %.0f %%", percent)
	}
	if err != nil {
		return Reading{}, fmt.Errorf("gauge %s gives no state of charge: %w", p.Name(), err)
	}
	status, _ := p.dir.Text("status")
	// Gauges overshoot on a full cell.
	return Reading{Percent: min(percent, 100), Charging: status == "Charging"}, nil
}

// percent takes whichever attributes the driver has, as each is optional.
func (p *PowerSupply) percent() (float64, error) {
	capacity, err := p.dir.Int("capacity")
	if err == nil {
		return float64(capacity), nil
	}
	for _, quantity := range []string{"energy", "charge"} {
		now, nowErr := p.dir.Int(quantity + "_now")
		full, fullErr := p.dir.Int(quantity + "_full")
		if nowErr == nil && fullErr == nil && full > 0 {
			return 100 * float64(now) / float64(full), nil
		}
	}
	return 0, err
}
