package node

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"deercamd/encoder"
	"deercamd/frame"
	"deercamd/internal/clip"
	"deercamd/internal/config"
	"deercamd/storage"
)

// maxClipSize ends a clip early. It keeps volumes small, and clips well within
// what a station takes.
const maxClipSize = 64 << 20

// recorder encodes the source's frames and cuts them into clips.
type recorder struct {
	config  config.Config
	source  Source
	encoder *encoder.Encoder
	queue   *queue
	status  *statusBoard

	clock    captureClock
	settings encoder.Settings
	// The clip being recorded; its size is 0 before the first.
	clipStart time.Duration
	clipSize  int
}

// dropCounter is a source that can lose frames.
type dropCounter interface {
	Dropped() int64
}

func (r *recorder) run(ctx context.Context) error {
	counter, _ := r.source.(dropCounter)
	for {
		f, err := r.source.Read(ctx)
		switch {
		case ctx.Err() != nil && errors.Is(err, ctx.Err()):
			return nil
		case errors.Is(err, io.EOF) && r.clipSize == 0:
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

func (r *recorder) record(f *frame.Frame) error {
	arrived := time.Now()
	r.clock.observe(f.Time, arrived)
	// A frame that is dropped before the encoder sees it leaves the stream
	// sound; the frame before it just shows for longer.
	if r.queue.full() {
		r.status.update(func(s *Status) { s.DroppedByQueue++ })
		return nil
	}
	status := r.status.get()
	if settings := (encoder.Settings{QP: r.config.Encoder.QP, Effort: status.Effort}); settings != r.settings {
		if err := r.encoder.Set(settings); err != nil {
			return err
		}
		r.settings = settings
	}
	var meta []byte
	if r.clipIsOver(f.Time) {
		var err error
		if meta, err = json.Marshal(r.describe(f.Time, status)); err != nil {
			return err
		}
		r.encoder.Restart()
		r.clipStart, r.clipSize = f.Time, 0
	}
	packet, err := r.encoder.Encode(f)
	if err != nil {
		return err
	}
	r.clipSize += len(packet.Data)
	r.queue.push(meta, storage.Packet{Time: f.Time - r.clipStart, Key: packet.Key, Data: bytes.Clone(packet.Data)})
	r.status.update(func(s *Status) {
		s.Frames++
		s.Bytes += int64(len(packet.Data))
		s.Work += packet.Work
		s.Busy += time.Since(arrived)
	})
	return nil
}

func (r *recorder) clipIsOver(at time.Duration) bool {
	length := at - r.clipStart
	return r.queue.clipBroken.Swap(false) || r.clipSize == 0 || r.clipSize >= maxClipSize ||
		length >= r.config.Record.MaxClip.Duration || length < 0
}

func (r *recorder) describe(at time.Duration, status Status) clip.Info {
	format, taken := r.source.Format(), r.clock.moment(at)
	return clip.Info{
		ID: clip.NewID(), Node: r.config.Node.ID, Trigger: r.config.Record.Mode,
		Start: taken.wall, ClockTrusted: taken.trusted, BootID: taken.bootID, Uptime: taken.uptime.Seconds(),
		Codec: clip.CodecH264, Width: format.Width, Height: format.Height,
		RateNum: format.Rate.Num, RateDen: format.Rate.Den, FullRange: format.FullRange,
		QP: r.settings.QP, Effort: r.settings.Effort, BatteryPercent: status.BatteryPercent,
	}
}
