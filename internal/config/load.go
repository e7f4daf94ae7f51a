package config

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"deercamd/internal/power/profile"
	"deercamd/internal/tomlfile"
)

const maxFileSize = 64 << 10

// Load reads and checks a file. Relative paths in it start at its folder.
func Load(path string) (Config, error) {
	file, err := os.Open(path)
	if err != nil {
		return Config{}, fmt.Errorf("config: %w", err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return Config{}, fmt.Errorf("config: %w", err)
	}
	c, err := parse(data)
	if err != nil {
		return Config{}, fmt.Errorf("%s: %w", path, err)
	}
	resolve := func(name string) string {
		if filepath.IsAbs(name) {
			return name
		}
		return filepath.Join(filepath.Dir(path), name)
	}
	c.Storage.Dir = resolve(c.Storage.Dir)
	if source, isFile := c.Camera.File(); isFile {
		c.Camera.Source = filePrefix + resolve(source)
	}
	if c.CPU.Profile != Auto && !slices.Contains(profile.Names(), c.CPU.Profile) {
		c.CPU.Profile = resolve(c.CPU.Profile)
	}
	return c, nil
}

// Errors never quote the file, which holds the token.
func parse(data []byte) (Config, error) {
	if len(data) > maxFileSize {
		return Config{}, fmt.Errorf("a config file is limited to %d KiB", maxFileSize>>10)
	}
	c := Default()
	err := tomlfile.Decode(data, &c, tomlfile.Hints{
		"config.Duration": durationForm, "config.Quality": qualityForm, "config.Capacity": capacityForm,
		"config.Voltage": voltageForm, "config.Share": shareForm, "config.HeatLimit": heatLimitForm,
		"config.Allowance": allowanceForm, "config.Degrees": degreesForm, "config.Zone": zoneForm,
		"config.ControlValue": controlForm, "[][]float64": masksForm, "[]float64": masksForm, "[]string": argumentsForm,
	})
	if err != nil {
		return Config{}, err
	}
	c.Battery.Until.settle(c.Zone())
	return c, c.check()
}
