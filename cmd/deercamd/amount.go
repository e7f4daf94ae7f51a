package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/spf13/pflag"
)

// amount is a flag for a number above 0, which stays 0 if the flag is not given.
type amount struct {
	value *float64
	unit  string
}

func (a *amount) Set(text string) error {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || !(v > 0) || math.IsInf(v, 0) {
		return errors.New("give a number above 0, with a decimal point and without a unit")
	}
	*a.value = v
	return nil
}

func (a *amount) String() string { return strconv.FormatFloat(*a.value, 'g', -1, 64) }

func (a *amount) Type() string { return a.unit }

// atMostOne refuses flags that contradict each other.
func atMostOne(flags *pflag.FlagSet, names ...string) error {
	given := ""
	for _, name := range names {
		if !flags.Changed(name) {
			continue
		}
		if given != "" {
			return fmt.Errorf("--%s and --%s exclude each other: give one", given, name)
		}
		given = name
	}
	return nil
}
