package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"deercamd/capture"
	"deercamd/encoder"
	"deercamd/frame"
	"deercamd/internal/power/rate"
	"deercamd/internal/protocol"
	"deercamd/uplink"
)

const maxKeyint = 100_000

// check returns the first key whose value will not do.
func (c Config) check() error {
	for _, rule := range []struct {
		key string
		err error
	}{
		{"node.id", cmp.Or(required(c.Node.ID, `the camera's name, such as "north-ridge"`), protocol.CheckNodeName(c.Node.ID))},
		{"camera.source", c.Camera.checkSource()},
		{"camera.fps", within(c.Camera.FPS, 0.1, 240)},
		{"camera.width and camera.height", frame.Format{Width: c.Camera.Width, Height: c.Camera.Height, Rate: c.Camera.Rate()}.Check()},
		{"camera.format", oneOf(c.Camera.Format, append([]string{Auto}, capture.PixelFormats()...)...)},
		{"record.mode", oneOf(c.Record.Mode, ModeContinuous)},
		{"record.max_clip", within(c.Record.MaxClip.Duration, time.Second, time.Hour)},
		{"encoder.qp", within(c.Encoder.QP, encoder.MinQP, encoder.MaxQP)},
		{"encoder.quality", unlessZero(c.Encoder.Quality.Decibels, rate.MinQuality, rate.MaxQuality, "dB")},
		{"encoder.effort", within(c.Encoder.Effort, 0, encoder.MaxEffort)},
		{"encoder.keyint", within(c.Encoder.Keyint, 1, maxKeyint)},
		{"encoder.threads", within(c.Encoder.Threads, 1, encoder.MaxThreads)},
		{"battery.gauge", c.Battery.checkGauge()},
		{"battery.voltage", inRange(c.Battery.Voltage.Volts, 1, 60, "V")},
		{"battery.capacity", c.Battery.checkCapacity()},
		{"battery.until", c.Battery.checkUntil()},
		{"battery.reserve", inRange(c.Battery.Reserve.Percent, 0, 50, "%")},
		{"cpu.scaling", oneOf(c.CPU.Scaling, Auto, Off)},
		{"cpu.profile", required(c.CPU.Profile, `"auto", the name of a shipped profile, or a file`)},
		{"cpu.max_temperature", unlessZero(c.CPU.MaxTemperature.Celsius, 30, 120, "C")},
		{"cpu.thermal_zone", required(c.CPU.ThermalZone, `"auto", "off", or a zone such as "cpu-thermal"`)},
		{"storage.dir", required(c.Storage.Dir, "the folder where clips wait")},
		{"uplink.retry", within(c.Uplink.Retry.Duration, time.Second, 24*time.Hour)},
		{"uplink", c.checkUplink()},
	} {
		if rule.err != nil {
			return fmt.Errorf("%s: %w", rule.key, rule.err)
		}
	}
	return nil
}

func (c Camera) checkSource() error {
	if path, isFile := c.File(); isFile {
		return required(path, `a path after "file:"`)
	}
	if c.Source == SourceScene || strings.HasPrefix(c.Source, "/") && !strings.HasSuffix(c.Source, ".y4m") {
		return nil
	}
	return fmt.Errorf(`%q is not a source: write a device such as "/dev/video0", "file:clip.y4m" or %q`, c.Source, SourceScene)
}

func (b Battery) checkGauge() error {
	if name, named := b.PowerSupply(); named {
		return required(name, `a name after "power_supply:"`)
	}
	return oneOf(b.Gauge, Auto, Off, powerSupplyPrefix+"NAME")
}

func (b Battery) checkCapacity() error {
	if b.Capacity == (Capacity{}) {
		return nil
	}
	return inRange(b.WattHours(), 0.1, 100_000, "Wh")
}

func (b Battery) checkUntil() error {
	if err := b.Until.check(); err != nil {
		return err
	}
	if !b.Until.Time().IsZero() && b.WattHours() == 0 {
		return errors.New(`it needs battery.capacity, such as "74Wh" or "20000mAh"`)
	}
	return nil
}

func (c Config) checkUplink() error {
	switch {
	case c.Uplink.URL == "" && c.Uplink.Token == "":
		return nil
	case c.Uplink.URL == "":
		return errors.New("it has a token but no url")
	}
	_, err := uplink.NewStation(c.StationOptions())
	return err
}

// StationOptions is how the node reaches its station.
func (c Config) StationOptions() uplink.StationOptions {
	return uplink.StationOptions{URL: c.Uplink.URL, Node: c.Node.ID, Token: c.Uplink.Token}
}

func required(value, what string) error {
	if value == "" {
		return errors.New("missing: give " + what)
	}
	return nil
}

func within[T int | float64 | time.Duration](value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%v is out of range: use %v to %v", value, low, high)
}

// inRange is within for a number that is shown with its unit.
func inRange(value, low, high float64, unit string) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%.6g%s is out of range: use %g%s to %g%s", value, unit, low, unit, high, unit)
}

// unlessZero is inRange for a key that is 0 when it is not set.
func unlessZero(value, low, high float64, unit string) error {
	if value == 0 {
		return nil
	}
	return inRange(value, low, high, unit)
}

func oneOf(value string, choices ...string) error {
	if slices.Contains(choices, value) {
		return nil
	}
	return fmt.Errorf(`%q is not supported: use "%s"`, value, strings.Join(choices, `" or "`))
}
