package node

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"deercamd/frame"
	"deercamd/internal/clip"
	"deercamd/internal/config"
	"deercamd/internal/pilot"
	"deercamd/internal/power"
	"deercamd/storage"
)

// maxClipSize ends a clip early. It keeps volumes small, and clips well within
// what a station takes.
const maxClipSize = 64 << 20

// recorder encodes the source's frames and cuts them into clips.
type recorder struct {
	config config.Config
	source Source
	pilot  *pilot.Pilot
	queue  *queue
	status *statusBoard
	link   controlLink
	log    *slog.Logger

	clock captureClock
	// The clip being recorded; its size is 0 while there is none.
	clipStart time.Duration
	clipSize  int
}

func (r *recorder) run(ctx context.Context) error {
	counter, _ := r.source.(dropCounter)
	for {
		f, err := r.next(ctx)
		switch {
		case ctx.Err() != nil && errors.Is(err, ctx.Err()):
			return nil
		case errors.Is(err, io.EOF) && r.status.get().Frames == 0:
			return fmt.Errorf("%s has no frames", r.config.Camera.Source)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		if counter != nil {
			r.status.update(func(s *Status) { s.DroppedByCamera = counter.Dropped() })
		}
		if err := r.record(f); err != nil {
			return err
		}
	}
}

// next lets only a camera rest: a file would lose what it holds.
func (r *recorder) next(ctx context.Context) (*frame.Frame, error) {
	if cam, canRest := r.source.(*camera); canRest && !r.status.get().Decision.Awake {
		return r.rest(ctx, cam)
	}
	return r.source.Read(ctx)
}

func ordersOf(d power.Decision) pilot.Orders {
	return pilot.Orders{Target: d.Target, Setting: d.Setting, Power: d.Power}
}

func (r *recorder) record(f *frame.Frame) error {
	arrived := time.Now()
	r.clock.observe(f.Time, arrived)
	// A frame that is dropped before the encoder sees it leaves the stream
	// sound; the frame before it just shows for longer.
	if r.queue.full() {
		r.status.update(func(s *Status) { s.DroppedByQueue++ })
		return nil
	}
	status, begins := r.status.get(), r.clipIsOver(f.Time)
	plan, err := r.plan(f, status.Decision, begins)
	if err != nil {
		return err
	}
	var meta []byte
	if begins {
		if meta, err = json.Marshal(r.describe(f.Time, plan, status)); err != nil {
			return err
		}
		r.clipStart, r.clipSize = f.Time, 0
	}
	packet, err := r.pilot.Encode(f)
	if err != nil {
		return err
	}
	r.clipSize += len(packet.Data)
	r.queue.push(meta, storage.Packet{Time: f.Time - r.clipStart, Key: packet.Key, Data: bytes.Clone(packet.Data)})
	report := r.pilot.TakeReport()
	r.status.update(func(s *Status) {
		s.Frames++
		s.Bytes += int64(len(packet.Data))
		s.Busy += time.Since(arrived)
		s.QP, s.recorded, s.peakWork = plan.Settings.QP, s.recorded.Add(report), max(s.peakWork, plan.Work)
	})
	return nil
}

// plan settles how a frame is coded, and asks for a higher clock if it would be late.
func (r *recorder) plan(f *frame.Frame, decision power.Decision, beginsClip bool) (pilot.Plan, error) {
	if err := r.pilot.Steer(ordersOf(decision)); err != nil {
		return pilot.Plan{}, err
	}
	if beginsClip {
		r.pilot.Restart()
	}
	plan, err := r.pilot.Plan(f)
	if err == nil && plan.Work > decision.FrameLimit {
		select {
		case r.link.hurry <- plan.Work:
		default: // the controller has word enough
		}
	}
	return plan, err
}

func (r *recorder) clipIsOver(at time.Duration) bool {
	length := at - r.clipStart
	return r.queue.clipBroken.Swap(false) || r.clipSize == 0 || r.clipSize >= maxClipSize ||
		length >= r.config.Record.MaxClip.Duration || length < 0
}

func (r *recorder) describe(at time.Duration, plan pilot.Plan, status Status) clip.Info {
	format, taken, settings := r.source.Format(), r.clock.moment(at), plan.Settings
	info := clip.Info{
		ID: clip.NewID(), Node: r.config.Node.ID, Trigger: r.config.Record.Mode,
		Start: taken.wall, ClockTrusted: taken.trusted, BootID: taken.bootID, Uptime: taken.uptime.Seconds(),
		Codec: clip.CodecH264, Width: format.Width, Height: format.Height,
		RateNum: format.Rate.Num, RateDen: format.Rate.Den, FullRange: format.FullRange,
		QP: settings.QP, Effort: settings.Effort, Quality: status.Decision.Target.Quality,
		ZeroShare: settings.ZeroShare, FrameDivisor: settings.FrameDivisor, Power: settings.Power,
	}
	if status.Battery != nil {
		info.BatteryPercent = &status.Battery.Percent
	}
	return info
}
