package simulate

import (
	"context"
	"math"
	"time"

	"deercamd/internal/power"
	"deercamd/internal/power/deployment"
	"deercamd/internal/power/segment"
	"deercamd/internal/simulate/world"
)

const (
	// endlessWh is a battery that no scenario makes a dent in.
	endlessWh = 1e3 * maxCapacityWh
	// meetingTheSun is how long a controller may take to find out about a panel.
	meetingTheSun = 3 * day
)

// size returns the capacities with which the controller reaches the date: at
// all, and without holding back. Each is tried out. The search begins at what
// the world's truth needs, which leaves nothing for doubt or for dull days.
func size(ctx context.Context, s Scenario) (least, full float64, err error) {
	least, err = search(ctx, s, needed(s, frugalFlows(s)), func(f fate) bool { return f.reached })
	if err != nil {
		return 0, 0, err
	}
	full, err = search(ctx, s, max(needed(s, lavishFlows(s)), least), func(f fate) bool { return f.reached && f.heldBack == 0 })
	return least, full, err
}

// search tries growing capacities, in ever longer strides.
func search(ctx context.Context, s Scenario, wattHours float64, enough func(fate) bool) (float64, error) {
	s.TrueCapacityWh = 0
	for stride := 0.03; ctx.Err() == nil; stride *= 1.4 {
		s.Node.CapacityWh = roundUp(wattHours)
		if wattHours > endlessWh || enough(live(s, func(f fate) bool { return !enough(fate{reached: true, heldBack: f.heldBack}) })) {
			return s.Node.CapacityWh, nil
		}
		wattHours = s.Node.CapacityWh * (1 + stride)
	}
	return 0, ctx.Err()
}

// fate is how a deployment stood on its date, or when it ended.
type fate struct {
	reached bool
	charge  float64
	// heldBack is the time in which the controller gave something up, once it
	// had had time to meet the sun.
	heldBack time.Duration
}

// live runs the controller to the date, unless it is told to give up.
func live(s Scenario, giveUp func(fate) bool) (f fate) {
	r, controller := newRig(s), power.New(s.Node, power.State{})
	for r.alive() && r.elapsed < s.toDate() {
		r.advance(controller.Step(r.seen))
		if controller.Stage() != power.Unrestrained && (s.Place.PanelWatts == 0 || r.elapsed > min(meetingTheSun, s.toDate()/2)) {
			if f.heldBack += step; giveUp(f) {
				return f
			}
		}
	}
	f.reached, f.charge = r.alive(), r.cell.Charge()
	return f
}

// lavishFlows are what the battery goes through until the date if nothing is given up.
func lavishFlows(s Scenario) []world.Flow {
	s.Node.CapacityWh, s.TrueCapacityWh, s.Gauge = endlessWh, 0, GaugeNone
	r, controller := newRig(s), power.New(s.Node, power.State{})
	var flows []world.Flow
	for r.elapsed < s.toDate() {
		flows = append(flows, r.advance(controller.Step(r.seen)).flow)
	}
	return flows
}

// frugalFlows are those if all is given up from the start. No controller takes
// part: the settings are fixed, the clock is at its top, and the hours awake are
// the same each day, lively ones first.
func frugalFlows(s Scenario) []world.Flow {
	s.Gauge = GaugeNone
	ladder := segment.Ladder()
	decision := power.Decision{
		Target:  s.Node.Target.Lowered(ladder[len(ladder)-1].QualityDrop),
		Setting: segment.Setting{FrameDivisor: frugalDivisor},
	}
	var awake world.Hours
	count := 0
	for _, wanted := range []bool{true, false} {
		for hour, lively := range s.Place.Activity.Lively {
			if lively == wanted && count < deployment.FewestHours {
				awake[hour], count = true, count+1
			}
		}
	}
	r := newRig(s)
	var flows []world.Flow
	for r.elapsed < s.toDate() {
		decision.Awake = awake[r.seen.Now.Hour()]
		flows = append(flows, r.advance(decision).flow)
	}
	return flows
}

// frugalDivisor is the frame divisor of the ladder's last rung.
const frugalDivisor = 3

// needed is the least capacity that lives through the flows with its reserve untouched.
func needed(s Scenario, flows []world.Flow) (wattHours float64) {
	lasts := func(wattHours float64) bool {
		cell := s.newCell(wattHours)
		for _, f := range flows {
			if cell.Pass(f); cell.Charge() <= s.Node.ReservePercent/100 {
				return false
			}
		}
		return true
	}
	low, high := 0.1, endlessWh
	for high > 1.001*low {
		if middle := math.Sqrt(low * high); lasts(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// roundUp keeps three digits.
func roundUp(x float64) float64 {
	digits := 2 - int(math.Floor(math.Log10(x)))
	if digits <= 0 {
		return math.Ceil(x/math.Pow10(-digits)) * math.Pow10(-digits)
	}
	return math.Ceil(x*math.Pow10(digits)) / math.Pow10(digits)
}
