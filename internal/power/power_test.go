package power

import (
	"slices"
	"testing"

	"deercamd/dvfs"
)

func TestEffortFallsWithTheCharge(t *testing.T) {
	e := NewEffort(60)
	var got []int
	for _, percent := range []float64{100, 61, 59, 45, 35, 25, 15, 10, 0, 8, 50, 100} {
		got = append(got, e.Observe(percent))
	}
	if want := []int{60, 60, 50, 40, 30, 20, 10, 0, 0, 0, 40, 60}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestEffortIgnoresANoisyGauge(t *testing.T) {
	for level := 2.0; level < 99; level++ {
		e := NewEffort(100)
		settled := e.Observe(level - 2)
		for _, noise := range []float64{2, -1, 1, -2, 2} {
			if got := e.Observe(level + noise); got != settled {
				t.Fatalf("around %v %%, effort went from %d to %d", level, settled, got)
			}
		}
	}
}

var steps = []dvfs.Frequency{600 * dvfs.MHz, 900 * dvfs.MHz, 1200 * dvfs.MHz}

// follow runs the clock against work, in MHz, and returns its choices in MHz.
func follow(c *Clock, work ...float64) (rates []int) {
	for _, mhz := range work {
		load := min(mhz/float64(c.Current()/dvfs.MHz), 1)
		rates = append(rates, int(c.Observe(load, false)/dvfs.MHz))
	}
	return rates
}

func TestClockFallsSlowlyAndRisesAtOnce(t *testing.T) {
	c := NewClock(steps)
	got := follow(c, 100, 500, 100, 100, 100, 100, 500, 100, 2000, 100, 100, 100)
	if want := []int{1200, 1200, 900, 900, 900, 600, 900, 900, 1200, 1200, 1200, 600}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if rate := c.Observe(0.1, true); rate != 1200*dvfs.MHz {
		t.Errorf("after a dropped frame: %v", rate)
	}
}

func TestSteadyWorkGivesASteadyClockThatKeepsUp(t *testing.T) {
	for work := 10.0; work < 1200; work += 10 {
		rates := follow(NewClock(steps), slices.Repeat([]float64{work * 0.95, work * 1.05}, 10)...)[calmPeriods:]
		if slices.Min(rates) != slices.Max(rates) || float64(rates[0]) < work {
			t.Errorf("%v MHz of work: %v", work, rates)
		}
	}
}
