package main

import (
	"fmt"
	"runtime"
	"time"

	"deercamd/battery"
	"deercamd/encoder"
	"deercamd/internal/pilot"
	"deercamd/internal/power"
	"deercamd/internal/power/clock"
	"deercamd/internal/power/profile"
	"deercamd/internal/power/rate"
	"deercamd/internal/power/segment"
	"deercamd/internal/prd"
)

const (
	costFrames = 60
	costRuns   = 5
)

// timing is one clip at one setting. Each frame's time is the least of costRuns.
type timing struct {
	name          string
	work          float64
	bare, piloted time.Duration
	// steps is the time of the controller's steps in as many seconds of video.
	steps time.Duration
}

// measureCost times the bare encoder against its work, and against the same
// stream made under the whole controller.
func measureCost(clips footage) (t table, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var all []timing
	err = clips.eachClip(costFrames, func(c clip) error {
		for _, s := range []encoder.Settings{{QP: 28, Effort: 0}, {QP: 22, Effort: 25}, {QP: 28, Effort: 50}, {QP: 34, Effort: 75}, {QP: 28, Effort: 100}} {
			one, err := timeClip(c, s)
			if err != nil {
				return err
			}
			all = append(all, one)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	var unit float64
	var bare, piloted, steps time.Duration
	for _, one := range all {
		unit += one.bare.Seconds() / one.work / float64(len(all))
		bare, piloted, steps = bare+one.bare, piloted+one.piloted, steps+one.steps
	}
	var prediction, overhead misses
	var worst [2]string
	for _, one := range all {
		prediction = append(prediction, 100*(unit*one.work/one.bare.Seconds()-1))
		overhead = append(overhead, 100*((one.piloted+one.steps).Seconds()/one.bare.Seconds()-1))
		for i, m := range [...]misses{prediction, overhead} {
			if m.worst() == m[len(m)-1] {
				worst[i] = one.name
			}
		}
	}
	share := func(d time.Duration) string { return fmt.Sprintf("%.2f %%", 100*d.Seconds()/bare.Seconds()) }
	t.add("Figure", "Measured", "Target")
	t.add("Time of a work unit", fmt.Sprintf("%.1f ns", 1e9*unit), "")
	t.add("Error of work as a measure of time", fmt.Sprintf("mean %.1f %%; worst %+.0f %%, %s", prediction.mean(), prediction.worst(), worst[0]), "15 %")
	t.add("Runs within 15 %", fmt.Sprintf("%d of %d", prediction.within(15), len(prediction)), "")
	t.add("The controller, over all runs", share(piloted+steps-bare), "2 %")
	t.add("of which preview, statistics and frame level", share(piloted-bare), "")
	t.add("of which the levels above", share(steps), "")
	t.add("The controller, in the worst run", fmt.Sprintf("%.1f %%, %s", overhead.worst(), worst[1]), "")
	return t, nil
}

func timeClip(c clip, s encoder.Settings) (timing, error) {
	t := timing{name: fmt.Sprintf("%s at effort %d", c.name, s.Effort)}
	least := make([][2]time.Duration, len(c.frames))
	var report segment.Report
	for run := range 2 * costRuns {
		// The two take turns, so that a slow spell of the machine hits both.
		which := run % 2
		e, finish, err := newTimedCoder(c, s, which == 1, &report)
		if err != nil {
			return t, err
		}
		t.work = 0
		for i, f := range c.frames {
			start := prd.ThreadTime()
			packet, err := e.Encode(f)
			if took := prd.ThreadTime() - start; run < 2 || took < least[i][which] {
				least[i][which] = took
			}
			if err != nil {
				return t, err
			}
			// The first two frames pay for the buffers' page faults.
			if i >= 2 {
				t.work += float64(packet.Work)
			}
		}
		finish()
	}
	for _, times := range least[min(2, len(least)):] {
		t.bare, t.piloted = t.bare+times[0], t.piloted+times[1]
	}
	t.steps = time.Duration(float64(timeStep(c, s, report)) * report.Seconds)
	return t, nil
}

func newTimedCoder(c clip, s encoder.Settings, piloted bool, report *segment.Report) (e coder, finish func(), err error) {
	config := encoder.Config{Format: c.format, Settings: s}
	if !piloted {
		bare, err := encoder.New(config)
		return bare, func() { bare.Close() }, err
	}
	p, err := pilot.New(config, pilot.Orders{Target: rate.Target{QP: s.QP}, Setting: segment.Setting{Effort: s.Effort}})
	return p, func() {
		*report = p.TakeReport()
		p.Close()
	}, err
}

// timeStep returns the mean time of a step over an hour, with a date to meet and
// a temperature to hold.
func timeStep(c clip, s encoder.Settings, r segment.Report) time.Duration {
	board, _ := profile.Shipped("pi-zero-2w")
	now, celsius := time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC), 50.0
	controller := power.New(power.Config{
		Profile: board, Format: c.format, Clocks: board.Frequencies(), Target: rate.Target{QP: s.QP}, Effort: s.Effort,
		CapacityWh: 1000, Until: now.AddDate(0, 1, 0), MaxCelsius: 75, Uploads: true,
	}, power.State{})
	r.Work, r.Bits, r.KeyWork, r.KeyBits = r.Work/r.Seconds, r.Bits/r.Seconds, 0, 0
	r.Frames, r.Seconds = int(c.format.Rate.PerSecond()), 1
	const steps, load = 3600, 0.2
	start := prd.ThreadTime()
	for range steps {
		now = now.Add(time.Second)
		controller.Step(power.Observation{
			Elapsed: time.Second, Now: now, NowTrusted: true, Battery: &battery.Reading{Percent: 80}, Celsius: &celsius, Recorded: r,
			Period: clock.Period{Seconds: 1, Work: r.Work, Encoding: load, Process: load, FrameInterval: 1 / float64(r.Frames)},
		})
	}
	return (prd.ThreadTime() - start) / steps
}
