// Package dvfs sets the processor's clock through Linux's cpufreq, and puts
// back the settings that it found.
package dvfs

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"deercamd/internal/sysfs"
)

// Root is where Linux lists cpufreq policies.
const Root = "/sys/devices/system/cpu/cpufreq"

// ErrNoCPUFreq says that the kernel offers no control of the clock.
var ErrNoCPUFreq = errors.New("no cpufreq policy found")

// Frequency is a clock rate in kHz, the kernel's unit.
type Frequency int64

// MHz is the usual unit of a [Frequency].
const MHz Frequency = 1000

func (f Frequency) String() string {
	return fmt.Sprintf("%dMHz", (f+MHz/2)/MHz)
}

// CPU is the clocks of all cores. It is not safe for concurrent use.
type CPU struct {
	policies []*policy
}

// Open reads the policies under root, normally [Root]. It changes nothing.
func Open(root string) (*CPU, error) {
	entries, _ := os.ReadDir(root) // absent without a cpufreq driver
	var c CPU
	var faults []error
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), "policy") {
			continue
		}
		// A policy whose cores are all offline cannot be read.
		if p, err := openPolicy(sysfs.Dir(filepath.Join(root, entry.Name()))); err != nil {
			faults = append(faults, err)
		} else {
			c.policies = append(c.policies, p)
		}
	}
	switch {
	case len(c.policies) > 0:
		return &c, nil
	case len(faults) > 0:
		return nil, fmt.Errorf("cpufreq: %w", faults[0])
	}
	return nil, fmt.Errorf("%w in %s", ErrNoCPUFreq, root)
}

// Frequencies lists the clock rates on offer, lowest first. They keep within
// the limits that were set when the CPU was opened.
func (c *CPU) Frequencies() []Frequency {
	var all []Frequency
	for _, p := range c.policies {
		all = append(all, p.steps...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// Set runs each core at its lowest rate that is at least f, or else at its
// highest. Where the kernel has no userspace governor, that rate becomes the
// core's upper limit.
func (c *CPU) Set(f Frequency) error {
	for _, p := range c.policies {
		if err := p.set(f); err != nil {
			return fmt.Errorf("cannot set the clock: %w", err)
		}
	}
	return nil
}

// Restore undoes every Set.
func (c *CPU) Restore() error {
	var faults []error
	for _, p := range c.policies {
		if err := p.restore(); err != nil {
			faults = append(faults, fmt.Errorf("cannot restore the clock: %w", err))
		}
	}
	return errors.Join(faults...)
}
