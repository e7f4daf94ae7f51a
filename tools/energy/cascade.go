package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"deercamd/encoder"
	"deercamd/frame"
	"deercamd/internal/pilot"
	"deercamd/internal/power/profile"
	"deercamd/internal/power/rate"
	"deercamd/internal/power/segment"
	"deercamd/internal/prd"
)

// As in He's experiment, the cascade is CIF, and each segment starts with a key
// frame. The planner is asked once a second, as in the daemon.
const (
	cascadeSegments = 4 // of each clip
	cascadeFPS      = 30
	cascadeQP = 30
)

// outcome is the cascade coded in one way.
type outcome struct {
	totals
	// seconds holds the work of each second.
	seconds []float64
}

func (o outcome) energy(p profile.Profile) (joules float64) {
	for _, work := range o.seconds {
		joules += p.Watts(work, 1)
	}
	return joules
}

// policy gives the orders for the next second, after a report of the last.
type policy func(segment.Report) pilot.Orders

func fixed(effort, qp int) policy {
	return func(segment.Report) pilot.Orders {
		return pilot.Orders{Target: rate.Target{QP: qp}, Setting: segment.Setting{Effort: effort}}
	}
}

func planned(c clip, p profile.Profile, bit float64) policy {
	planner := segment.New(p.Settings(), c.format, segment.State{})
	prices := segment.Prices{Processor: func(work float64) float64 { return p.Watts(work, 1) }, Bit: bit}
	return func(r segment.Report) pilot.Orders {
		planner.Observe(r)
		choice := planner.Choose(segment.Goal{Effort: encoder.MaxEffort, Thrifty: true}, segment.Ladder()[0], prices, math.Inf(1))
		return pilot.Orders{Target: rate.Target{QP: cascadeQP}, Setting: choice.Setting, Power: choice.Power}
	}
}

func loadCascade(clips footage) (c clip, err error) {
	c.format = frame.Format{Width: 352, Height: 288, Rate: frame.Rate{Num: cascadeFPS, Den: 1}}
	for _, path := range clips {
		one, err := load(path, cascadeSegments*prd.SegmentFrames, "scale=352:288")
		if err != nil {
			return c, err
		}
		for i := range cascadeSegments * prd.SegmentFrames {
			c.frames = append(c.frames, one.at(i))
		}
	}
	return c, nil
}

func runCascade(c clip, orders policy) (o outcome, err error) {
	p, err := pilot.New(encoder.Config{Format: c.format, KeyInterval: prd.SegmentFrames}, orders(segment.Report{}))
	if err != nil {
		return o, err
	}
	defer p.Close()
	for i, f := range c.frames {
		if i%prd.SegmentFrames == 0 {
			p.Restart()
		}
		if _, _, err := o.code(p, f); err != nil {
			return o, err
		}
		if (i+1)%cascadeFPS == 0 {
			report := p.TakeReport()
			o.seconds = append(o.seconds, report.Work)
			if err := p.Steer(orders(report)); err != nil {
				return o, err
			}
		}
	}
	return o, nil
}

// point is bits and energy at one PSNR, as logarithms.
type point struct{ bits, energy float64 }

// frontier keeps the points that no other beats in both, by rising bits.
type frontier []point

func newFrontier(points []point) (f frontier) {
	slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.bits, b.bits) })
	for _, p := range points {
		if len(f) == 0 || p.energy < f[len(f)-1].energy {
			f = append(f, p)
		}
	}
	return f
}

// energyAt interpolates. Nothing on the frontier needs fewer bits than its first.
func (f frontier) energyAt(bits float64) (energy float64, ok bool) {
	i, _ := slices.BinarySearchFunc(f, bits, func(p point, bits float64) int { return cmp.Compare(p.bits, bits) })
	switch i {
	case 0:
		return f[0].energy, f[0].bits == bits
	case len(f):
		return f[i-1].energy, true
	}
	a, b := f[i-1], f[i]
	return a.energy + (b.energy-a.energy)*(bits-a.bits)/(b.bits-a.bits), true
}

func measureCascade(clips footage) (t table, err error) {
	c, err := loadCascade(clips)
	if err != nil {
		return nil, err
	}
	efforts := []int{0, 12, 24, 25, 37, 50, 62, 74, 75, 87, 100}
	policies := []policy{fixed(encoder.DefaultEffort, cascadeQP-2)}
	for _, effort := range efforts {
		policies = append(policies, fixed(effort, cascadeQP))
	}
	run := func(p policy) (outcome, error) { return runCascade(c, p) }
	runs, err := onAllCores(policies, run)
	if err != nil {
		return nil, err
	}
	// The runs differ by tenths of a dB. Each is moved to the middle one's PSNR,
	// along the line from that to a finer quantiser.
	finer, constant := runs[0], runs[1:]
	middle := constant[slices.Index(efforts, encoder.DefaultEffort)]
	pointsOf := func(all []outcome, p profile.Profile) (points []point) {
		for _, o := range all {
			way := (middle.psnr() - o.psnr()) / (finer.psnr() - middle.psnr())
			points = append(points, point{
				math.Log(o.bits) + way*math.Log(finer.bits/middle.bits),
				math.Log(o.energy(p)) + way*math.Log(finer.energy(p)/middle.energy(p)),
			})
		}
		return points
	}

	shown := []int{25, 37, 50, 62, 75, 87}
	t.add("Profile")
	for _, effort := range shown {
		t[0] = append(t[0], fmt.Sprint("Bits of effort ", effort))
	}
	t[0] = append(t[0], "Mean")
	for _, name := range []string{"papers", "pi-zero-2w"} {
		p, _ := profile.Shipped(name)
		// The price of a bit sweeps the planner from few joules to few bits.
		policies = nil
		for factor := 0.25; factor < 200; factor *= 1.5 {
			policies = append(policies, planned(c, p, factor*middle.energy(p)/middle.bits))
		}
		if runs, err = onAllCores(policies, run); err != nil {
			return nil, err
		}
		for _,q:=range pointsOf(runs,p){fmt.Printf("%.3f/%.2f ",math.Exp(q.bits)/middle.bits,math.Exp(q.energy)/middle.energy(p))};fmt.Println() //DBG
		for _,q:=range pointsOf(constant,p){fmt.Printf("%.3f/%.2f ",math.Exp(q.bits)/middle.bits,math.Exp(q.energy)/middle.energy(p))};fmt.Println() //DBG
		rivals := pointsOf(constant, p)
		best, ours := newFrontier(slices.Clone(rivals)), newFrontier(pointsOf(runs, p))
		row, ratios := []string{name}, misses{}
		for _, effort := range shown {
			bits := rivals[slices.Index(efforts, effort)].bits
			theirs, _ := best.energyAt(bits)
			if energy, ok := ours.energyAt(bits); ok {
				ratios = append(ratios, math.Exp(energy-theirs))
				row = append(row, fmt.Sprintf("%.2f", math.Exp(energy-theirs)))
			} else {
				row = append(row, "not reached")
			}
		}
		t.add(append(row, fmt.Sprintf("%.2f", ratios.mean()))...)
	}
	return t, nil
}
