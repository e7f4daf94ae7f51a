// Package battery reads how much charge a node has left.
package battery

import "errors"

// ErrNoGauge says that a search found no battery.
var ErrNoGauge = errors.New("no battery gauge found")

// Reading is the state of a battery at one moment.
type Reading struct {
	// Percent is the state of charge, 0 to 100.
	Percent float64
	// Charging is false also where the gauge cannot tell.
	Charging bool
}
