package dvfs

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"deercamd/internal/sysfs"
)

const (
	governorFile = "scaling_governor"
	speedFile    = "scaling_setspeed"
	upperFile    = "scaling_max_freq"
	userspace    = "userspace"
	// evenSteps is how many rates are offered for a driver that lists none.
	evenSteps = 8
)

// policy is a group of cores that share a clock.
type policy struct {
	dir   sysfs.Dir
	steps []Frequency
	// pinnable says that the userspace governor exists.
	pinnable bool
	changed  bool

	// The settings as they were found.
	governor     string
	speed, upper int64
}

func openPolicy(dir sysfs.Dir) (*policy, error) {
	governor, governorErr := dir.Text(governorFile)
	lower, lowerErr := dir.Int("scaling_min_freq")
	upper, upperErr := dir.Int(upperFile)
	if err := errors.Join(governorErr, lowerErr, upperErr); err != nil {
		return nil, err
	}
	if lower <= 0 || upper < lower {
		return nil, fmt.Errorf("%s has limits of %d and %d kHz", dir, lower, upper)
	}
	governors, _ := dir.Text("scaling_available_governors")
	listed, _ := dir.Text("scaling_available_frequencies")
	speed, _ := dir.Int(speedFile) // a number only under the userspace governor
	return &policy{
		dir:      dir,
		steps:    stepsWithin(listed, Frequency(lower), Frequency(upper)),
		pinnable: slices.Contains(strings.Fields(governors), userspace),
		governor: governor, speed: speed, upper: upper,
	}, nil
}

func stepsWithin(listed string, lower, upper Frequency) []Frequency {
	var steps []Frequency
	for field := range strings.FieldsSeq(listed) {
		if n, err := strconv.ParseInt(field, 10, 64); err == nil && Frequency(n) >= lower && Frequency(n) <= upper {
			steps = append(steps, Frequency(n))
		}
	}
	if len(steps) == 0 {
		for i := range Frequency(evenSteps) {
			steps = append(steps, lower+(upper-lower)*i/(evenSteps-1))
		}
	}
	slices.Sort(steps)
	return steps
}

func (p *policy) set(f Frequency) error {
	i, _ := slices.BinarySearch(p.steps, f)
	step := int64(p.steps[min(i, len(p.steps)-1)])
	if !p.pinnable {
		err := p.dir.SetInt(upperFile, step)
		p.changed = p.changed || err == nil
		return err
	}
	// Written every time, in case another program has switched it meanwhile.
	if err := p.dir.SetText(governorFile, userspace); err != nil {
		return err
	}
	p.changed = true
	return p.dir.SetInt(speedFile, step)
}

func (p *policy) restore() error {
	if !p.changed {
		return nil
	}
	var err error
	switch {
	case !p.pinnable:
		err = p.dir.SetInt(upperFile, p.upper)
	case p.governor == userspace && p.speed > 0:
		err = p.dir.SetInt(speedFile, p.speed)
	default:
		err = p.dir.SetText(governorFile, p.governor)
	}
	p.changed = err != nil
	return err
}
