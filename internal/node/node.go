// Package node is the camera daemon: it joins a source, the encoder, the store,
// the uplink and the power controller.
//
// Goroutines share the work, so that nothing slow stands between the camera and
// the encoder:
//
//	pir ─▶ recorder ── queue ──▶ writer ── store ──▶ sender
//	          ▲▼
//	senses ─▶ controller ─▶ cpuKeeper
package node

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"deercamd/battery"
	"deercamd/internal/config"
	"deercamd/internal/source"
	"deercamd/internal/status"
	"deercamd/storage"
	"deercamd/uplink"
)

// Source is a camera, a file or a scene.
type Source = source.Source

// Gauge tells the state of the battery.
type Gauge interface {
	Read() (battery.Reading, error)
}

// Node is one run of the daemon.
type Node struct {
	config  config.Config
	devices Devices
	log     *slog.Logger
	started time.Time
	status  statusBoard
}

// New prepares a node. The source remains the caller's to close.
func New(cfg config.Config, devices Devices, log *slog.Logger) *Node {
	n := &Node{config: cfg, devices: devices, log: log}
	n.status.update(func(s *Status) { s.Format = devices.Source.Format() })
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
	cfg := n.config
	// The store's lock comes first: it is what makes the other files there ours.
	store, err := storage.Open(cfg.Storage.Dir, storage.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	times := newTimekeeper(cfg, n.log)
	defer times.start()()

	var sending sync.WaitGroup
	clipEnded := make(signal, 1)
	recorded := make(chan struct{})
	if cfg.Uplink.URL != "" {
		station, err := uplink.NewStation(cfg.StationOptions())
		if err != nil {
			return err
		}
		defer station.Close()
		s := newSender(store, station, times, cfg.Uplink.Retry.Duration, &n.status, n.log)
		sending.Go(func() { s.run(ctx, clipEnded, recorded) })
	}
	link := newControlLink()
	stopControl := n.startControl(link)

	n.started = time.Now()
	n.status.update(func(s *Status) { s.State = status.Waking })
	if n.devices.Socket {
		if server, err := status.Serve(cfg.Storage.Dir, n.report); err != nil {
			n.log.Warn("recording without `deercamd status`", "error", err)
		} else {
			defer server.Close()
		}
	}
	format := n.Status().Format
	n.log.Info("recording", "node", cfg.Node.ID, "mode", cfg.Record.Mode, "source", cfg.Camera.Source,
		"width", format.Width, "height", format.Height, "fps", format.Rate.PerSecond(), "profile", n.devices.Profile.Name)
	err = n.record(ctx, link, newQueue(queueLimit), store, clipEnded)
	n.status.update(func(s *Status) { s.State = status.Stopping })
	close(recorded)
	stopControl()
	sending.Wait()

	s := n.Status()
	n.log.Info("stopped", "after", time.Since(n.started).Round(time.Second), "frames", s.Frames,
		"dropped", s.Dropped(), "clips", s.ClipsStored, "delivered", s.ClipsDelivered)
	return err
}

// record runs the recorder and the writer, and returns when both are done.
func (n *Node) record(ctx context.Context, link controlLink, q *queue, store clipStore, clipEnded signal) error {
	w := &writer{queue: q, store: store, clipEnded: clipEnded, status: &n.status, log: n.log}
	written := make(chan error, 1)
	go func() { written <- w.run() }()
	err := newRecorder(n, link, q).run(ctx)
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
