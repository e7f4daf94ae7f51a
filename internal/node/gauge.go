package node

import (
	"errors"
	"log/slog"
	"sync"

	"deercamd/battery"
	"deercamd/internal/config"
	"deercamd/internal/source"
)

// configuredGauge opens the gauge that a config names. It is nil for none.
func configuredGauge(cfg config.Config, log *slog.Logger) Gauge {
	if cfg.Battery.Gauge == config.Off {
		return nil
	}
	return openGauge(func() (*battery.PowerSupply, error) { return source.OpenGauge(cfg.Battery) }, log)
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
