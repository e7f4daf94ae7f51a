// Package node is the camera daemon: it joins a source, the encoder, the store,
// the uplink and the power controller.
//
// Four goroutines share the work, so that nothing slow stands between the
// camera and the encoder:
//
//	recorder ── queue ──▶ writer ── store ──▶ sender
//	    ▲
//	controller (battery, clock)
package node

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"deercamd/battery"
	"deercamd/dvfs"
	"deercamd/encoder"
	"deercamd/frame"
	"deercamd/internal/config"
	"deercamd/storage"
	"deercamd/uplink"
)

// Source is a camera, a file or a scene from package capture.
type Source interface {
	Format() frame.Format
	Read(ctx context.Context) (*frame.Frame, error)
	Close() error
}

// Gauge tells the state of the battery.
type Gauge interface {
	Read() (battery.Reading, error)
}

// Devices are what a node runs on. Gauge and CPU may be nil.
type Devices struct {
	Source Source
	Gauge  Gauge
	CPU    *dvfs.CPU
}

// Node is one run of the daemon.
type Node struct {
	config  config.Config
	devices Devices
	log     *slog.Logger
	status  statusBoard
}

// New prepares a node. The devices remain the caller's to close.
func New(cfg config.Config, devices Devices, log *slog.Logger) *Node {
	n := &Node{config: cfg, devices: devices, log: log}
	n.status.update(func(s *Status) { s.Effort = cfg.Encoder.Effort })
	return n
}

// Status may be called from any goroutine.
func (n *Node) Status() Status {
	return n.status.get()
}

// Run records until the context ends, or the source does. In the second case
// it first sends what the station will take. Either way, what was recorded is
// committed and the clock is restored.
func (n *Node) Run(ctx context.Context) (err error) {
	cfg, format := n.config, n.devices.Source.Format()
	enc, err := encoder.New(encoder.Config{
		Format:      format,
		Settings:    encoder.Settings{QP: cfg.Encoder.QP, Effort: cfg.Encoder.Effort},
		KeyInterval: cfg.Encoder.Keyint, Baseline: cfg.Encoder.Baseline, Threads: cfg.Encoder.Threads,
	})
	if err != nil {
		return err
	}
	defer enc.Close()
	store, err := storage.Open(cfg.Storage.Dir, storage.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()

	var background sync.WaitGroup
	clipEnded := make(signal, 1)
	recorded := make(chan struct{})
	if cfg.Uplink.URL != "" {
		station, err := uplink.NewStation(cfg.StationOptions())
		if err != nil {
			return err
		}
		defer station.Close()
		s := newSender(store, station, cfg.Uplink.Retry.Duration, &n.status, n.log)
		background.Go(func() { s.run(ctx, clipEnded, recorded) })
	}
	// The first step precedes the first frame, which then has the right effort.
	control := newController(n.devices, cfg.Encoder, &n.status, n.log)
	control.start()
	background.Go(func() { control.run(recorded) })

	n.log.Info("recording", "node", cfg.Node.ID, "source", cfg.Camera.Source,
		"width", format.Width, "height", format.Height, "fps", format.Rate.PerSecond())
	begun := time.Now()
	err = n.record(ctx, enc, newQueue(queueLimit), store, clipEnded)
	close(recorded)
	background.Wait()

	s := n.Status()
	n.log.Info("stopped", "after", time.Since(begun).Round(time.Second), "frames", s.Frames,
		"dropped", s.Dropped(), "clips", s.ClipsStored, "delivered", s.ClipsDelivered)
	return err
}

// record runs the recorder and the writer, and returns when both are done.
func (n *Node) record(ctx context.Context, enc *encoder.Encoder, q *queue, store clipStore, clipEnded signal) error {
	w := &writer{queue: q, store: store, clipEnded: clipEnded, status: &n.status, log: n.log}
	written := make(chan error, 1)
	go func() { written <- w.run() }()
	r := &recorder{config: n.config, source: n.devices.Source, encoder: enc, queue: q, status: &n.status}
	err := r.run(ctx)
	q.close()
	return errors.Join(err, <-written)
}

// signal wakes a goroutine. With a capacity of 1, raising it never blocks, and
// is never missed.
type signal chan struct{}

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}
