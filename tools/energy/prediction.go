package main

import (
	"fmt"
	"math"
	"runtime"

	"deercamd/encoder"
	"deercamd/internal/pilot"
	"deercamd/internal/power/rate"
	"deercamd/internal/power/segment"
	"deercamd/internal/prd"
)

// forecast compares predictions with what came, frame by frame and in sums
// over a second.
type forecast struct {
	total, frameErrors, secondErrors, open float64
}

func (f *forecast) add(predicted, real float64, secondEnds bool) {
	f.total, f.frameErrors, f.open = f.total+real, f.frameErrors+math.Abs(predicted-real), f.open+predicted-real
	if secondEnds {
		f.secondErrors, f.open = f.secondErrors+math.Abs(f.open), 0
	}
}

// measurePrediction gives the mean error as a share of the mean, for each clip,
// and then the mean and the worst of the clips.
func measurePrediction(clips footage) (t table, err error) {
	var byFrame, bySecond [3]misses
	err = clips.eachClip(mostFrames, func(c clip) error {
		all, err := predict(c)
		for i, f := range all {
			byFrame[i], bySecond[i] = append(byFrame[i], 100*f.frameErrors/f.total), append(bySecond[i], 100*f.secondErrors/f.total)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	t.add("Predicted", "Error of a frame", "Worst clip", "Error of a second", "Worst clip")
	for i, name := range [...]string{"Bits", "Distortion", "Encoding time"} {
		t.add(name, percent(byFrame[i].mean()), percent(byFrame[i].worst()), percent(bySecond[i].mean()), percent(bySecond[i].worst()))
	}
	return t, nil
}

func percent(v float64) string {
	return fmt.Sprintf("%.1f %%", v)
}

// predict turns work into time as the clock's policy does, by the time that a
// unit took in the second before. Each frame's time is the least of three runs.
func predict(c clip) (all [3]forecast, err error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	planned, real, times := make([]rate.Cost, len(c.frames)), make([]rate.Cost, len(c.frames)), make([]float64, len(c.frames))
	for run := range 3 {
		p, err := pilot.New(encoder.Config{Format: c.format}, pilot.Orders{Target: rate.Target{QP: encoder.DefaultQP}, Setting: segment.Setting{Effort: encoder.DefaultEffort}})
		if err != nil {
			return all, err
		}
		for i, f := range c.frames {
			start := prd.ThreadTime()
			plan, err := p.Plan(f)
			if err != nil {
				return all, err
			}
			packet, err := p.Encode(f)
			if err != nil {
				return all, err
			}
			if took := (prd.ThreadTime() - start).Seconds(); run == 0 || took < times[i] {
				times[i] = took
			}
			if run == 0 {
				shown := p.Reconstruction()
				planned[i], real[i] = plan.Cost, rate.Cost{Bits: 8 * float64(len(packet.Data)), Work: float64(packet.Work), Distortion: prd.Distortion(f, &shown)}
			}
		}
		p.Close()
	}
	// The first key frame and the first P frame have nothing to be corrected by.
	const first = 2
	fps := int(math.Round(c.format.Rate.PerSecond()))
	var seconds, work float64
	unit := times[first-1] / real[first-1].Work
	for i := first; i < len(c.frames); i++ {
		ends := (i+1)%fps == 0 || i+1 == len(c.frames)
		all[0].add(planned[i].Bits, real[i].Bits, ends)
		all[1].add(planned[i].Distortion, real[i].Distortion, ends)
		all[2].add(planned[i].Work*unit, times[i], ends)
		if seconds, work = seconds+times[i], work+real[i].Work; ends {
			unit, seconds, work = seconds/work, 0, 0
		}
	}
	return all, nil
}
