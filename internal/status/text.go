package status

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"deercamd/internal/plain"
)

const moment = "2006-01-02 15:04:05 -07:00"

// Text is the report for people. Its wording may change; the JSON does not.
func (r Report) Text() string {
	var text strings.Builder
	row := func(label string, lines ...string) { plain.Row(&text, 9, label, lines...) }
	row("Node", fmt.Sprintf("%s is %s; started %v ago", r.Node, r.State.text(), time.Duration(r.Daemon.RunningSeconds)*time.Second))
	row("Camera", r.Camera.text())
	if r.Record.Mode != "" { // a daemon from before the modes may still be running
		row("Record", r.Record.text())
	}
	row("Battery", r.Battery.withGauge())
	row("Power", r.Power.Lines()...)
	if r.Sleep.OffHours != "" {
		row("Sleep", r.Sleep.lines()...)
	}
	row("Encoder", r.Encoder.text())
	row("CPU", r.CPU.text())
	row("Frames", fmt.Sprintf("%d encoded into %s; %s", r.Encoder.Frames, plain.Size(r.Encoder.Bytes), r.Dropped.text()))
	row("Store", r.Store.text())
	row("Uplink", r.Uplink.text())
	if r.Config.Version != "" {
		row("Config", r.Config.lines()...)
	}
	return text.String()
}

func (s State) text() string {
	words := map[State]string{
		OffHours: "outside its hours", Capped: "at its hourly cap", NoCamera: "without its camera",
		LowBattery: "waiting for its battery to recover", Sleeping: "going to sleep",
	}
	return cmp.Or(words[s], string(s))
}

func (c Camera) text() string {
	text := fmt.Sprintf("%s, %dx%d at %.4g frames a second", c.Source, c.Width, c.Height, c.FPS)
	if c.Outages > 0 {
		text += "; " + plain.Count(c.Outages, "outage")
	}
	if c.PowerCycles > 0 {
		text += ", " + plain.Count(c.PowerCycles, "power cycle")
	}
	if c.Error != nil {
		text += "; " + *c.Error
	}
	return text
}

func (r Record) text() string {
	parts := []string{r.Mode}
	if r.Next != nil {
		parts = append(parts, "next at "+r.Next.Format(moment))
	}
	if r.LastEvent != nil {
		parts = append(parts, plain.Count(r.Events, "event")+", the last at "+r.LastEvent.Format(moment))
	}
	hour := fmt.Sprintf("%s recorded in the last hour", plain.Duration(time.Duration(r.LastHourSeconds)*time.Second))
	if r.MaxHourSeconds != nil {
		hour += fmt.Sprintf(", of at most %s", plain.Duration(time.Duration(*r.MaxHourSeconds)*time.Second))
	}
	return strings.Join(append(parts, hour), "; ")
}

func (e Encoder) text() string {
	parts := []string{fmt.Sprintf("effort %d", e.Effort)}
	if e.Quality != nil {
		parts = append(parts, fmt.Sprintf("holding %.4g dB", *e.Quality))
	}
	if e.QP != nil {
		parts = append(parts, fmt.Sprintf("QP %d", *e.QP))
	}
	if e.ZeroShare > 0 {
		parts = append(parts, fmt.Sprintf("zero share %d %%", e.ZeroShare))
	}
	if e.FrameDivisor > 1 {
		parts = append(parts, fmt.Sprintf("one frame in %d coded", e.FrameDivisor))
	}
	if e.Power != nil {
		parts = append(parts, fmt.Sprintf("work capped at %d %%", *e.Power))
	}
	return strings.Join(parts, ", ")
}

func (c CPU) text() string {
	text := "clock left to the kernel"
	if c.Clock != nil {
		text = fmt.Sprintf("%.0f MHz", *c.Clock)
		if c.ClockAsked != nil && *c.ClockAsked != *c.Clock {
			text += fmt.Sprintf(" (asked for %.0f)", *c.ClockAsked)
		}
	}
	if c.Celsius != nil {
		text += fmt.Sprintf(", %.0f C", *c.Celsius)
		if c.MaxCelsius != nil {
			text += fmt.Sprintf(" (limit %.0f)", *c.MaxCelsius)
		}
	}
	return text + "; profile " + c.Profile
}

func (d Dropped) text() string {
	if d.Total == 0 {
		return "none dropped"
	}
	return fmt.Sprintf("%d dropped: %d by the camera, %d at a full queue, %d by the store", d.Total, d.ByCamera, d.QueueFull, d.StoreFailed)
}

func (s Store) text() string {
	text := plain.Count(s.ClipsStored, "clip") + " recorded"
	if s.ClipsWaiting != nil {
		text += fmt.Sprintf("; %d on the card", *s.ClipsWaiting)
	}
	if s.DiskUsed != nil {
		text += fmt.Sprintf("; the disk is %.0f %% full", *s.DiskUsed)
	}
	return text
}

func (u Uplink) text() string {
	if !u.Configured {
		return "none; clips stay in the store"
	}
	text := fmt.Sprintf("%s delivered, %s, in %.1f s on the link", plain.Count(u.ClipsDelivered, "clip"), plain.Size(u.BytesDelivered), u.ActiveSeconds)
	if u.LastContact != nil {
		text += "; last contact at " + u.LastContact.Format(moment)
	}
	if u.Error != nil {
		text += "; the last try failed: " + *u.Error
	}
	return text
}
