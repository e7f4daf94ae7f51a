package simulate

import (
	"time"

	"deercamd/internal/power"
	"deercamd/internal/schedule"
)

// Mode is a way of recording for [Trials]. The zero value records all the time.
type Mode struct {
	Name     string
	trigger  power.Trigger
	interval bool
}

// Modes are the other ways. The first always has hours, and the rest in half of
// their trials. One trial in four has a cap on each hour.
var Modes = []Mode{
	{Name: "continuous, within hours"},
	{Name: "motion", trigger: power.Motion},
	{Name: "pir", trigger: power.PIR},
	{Name: "pir+motion", trigger: power.PIRMotion},
	{Name: "interval", interval: true},
}

// draw takes the start of a trial, in the site's time zone.
func (m Mode) draw(d dice, start time.Time) power.Recording {
	r := power.Recording{Trigger: m.trigger}
	if m == (Mode{}) {
		return r
	}
	if m.interval {
		r.Interval = schedule.Interval{Every: pick(d, 2*time.Minute, 10*time.Minute, 30*time.Minute), Length: pick(d, 20*time.Second, time.Minute)}
	}
	if r.Always() || d.IntN(2) == 0 {
		// These spans are sound.
		spans, _ := schedule.Parse(pick(d, "sunset-30m to sunrise+30m", "sunrise to sunset", "18:00-06:00", "04:30-09:00, 16:00-21:30"))
		_, offset := start.Zone()
		const secondsPerDegree = 240
		place := schedule.Place{Latitude: d.between(-60, 60), Longitude: float64(offset) / secondsPerDegree}
		r.Hours = schedule.NewHours(spans, place, start.Location())
	}
	if d.IntN(4) == 0 {
		r.MaxPerHour = pick(d, 3*time.Minute, 10*time.Minute, 30*time.Minute)
	}
	return r
}
