package node

import (
	"math"
	"os"
	"runtime"
	"time"

	"deercamd/dvfs"
	"deercamd/internal/status"
)

// report answers `deercamd status`. It touches no device.
func (n *Node) report() status.Report {
	cfg, s, now := n.config.Load(), n.status.get(), time.Now()
	d := s.Decision
	r := status.Report{
		Node: cfg.Node.ID, State: s.State, Time: now.UTC().Truncate(time.Second),
		Daemon: status.Daemon{PID: os.Getpid(), RunningSeconds: int64(now.Sub(n.started).Seconds()), Goroutines: runtime.NumGoroutine()},
		Camera: status.Camera{
			Source: cfg.Camera.Source, Width: s.Format.Width, Height: s.Format.Height, FPS: s.Format.Rate.PerSecond(),
			Error: message(s.CameraFault), Frames: s.Seen, Outages: s.Outages, PowerCycles: s.PowerCycles,
		},
		Record: status.Record{
			Mode: cfg.Record.Mode, Next: n.local(s.Next), Events: s.Events, LastEvent: n.local(s.LastEvent),
			LastHourSeconds: math.Round(s.LastHour.Seconds()), MaxHourSeconds: unlessZero(cfg.Record.MaxPerHour.Seconds()),
		},
		Battery: s.batteryReport(),
		Power:   s.Explanation,
		Encoder: status.Encoder{
			QP: unlessZero(s.QP), Quality: unlessZero(d.Target.Quality),
			Effort: d.Setting.Effort, ZeroShare: d.Setting.ZeroShare, FrameDivisor: d.Setting.FrameDivisor, Power: unlessZero(d.Power),
			Frames: s.Frames, Bytes: s.Bytes,
		},
		CPU: status.CPU{
			Profile: s.Profile, Clock: megahertz(s.Clock), ClockAsked: megahertz(s.ClockAsked),
			Celsius: s.Celsius, MaxCelsius: unlessZero(s.MaxCelsius),
		},
		Dropped: status.Dropped{Total: s.Dropped(), ByCamera: s.DroppedByCamera, QueueFull: s.DroppedByQueue, StoreFailed: s.DroppedByStore},
		Store:   status.Store{ClipsStored: s.ClipsStored},
		Uplink: status.Uplink{
			Configured: cfg.Uplink.URL != "", ClipsDelivered: s.ClipsDelivered, BytesDelivered: s.BytesDelivered,
			ActiveSeconds: float64(s.sending.at(now).Milliseconds()) / 1000,
			LastContact:   n.local(s.LastContact), Error: message(s.ContactFault),
		},
	}
	if s.StoreUsed != nil {
		r.Store.DiskUsed = new(math.Round(*s.StoreUsed*1000) / 10)
	}
	if n.sleeper != nil {
		r.Sleep = n.sleeper.report()
	}
	if n.ConfigFile != nil {
		r.Config = n.ConfigFile.Report()
	}
	return r
}

// local gives a time with the offset of the node's zone, or nil for none.
func (n *Node) local(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.In(n.config.Load().Zone()).Truncate(time.Second))
}

func unlessZero[T int | float64](value T) *T {
	if value == 0 {
		return nil
	}
	return &value
}

func megahertz(f dvfs.Frequency) *float64 {
	return unlessZero(float64(f) / float64(dvfs.MHz))
}

func message(err error) *string {
	if err == nil {
		return nil
	}
	return new(err.Error())
}
