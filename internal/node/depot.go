package node

import (
	"context"
	"errors"
	"io"
	"sync"

	"deercamd/internal/config"
	"deercamd/internal/control"
	"deercamd/internal/status"
	"deercamd/storage"
	"deercamd/uplink"
)

// depot is an open store, and the goroutines that work on it.
type depot struct {
	node *Node
	// running is the context of the node's run.
	running context.Context
	dir     string
	store   *storage.Store
	queue   *queue
	times   *timekeeper

	clipEnded signal
	// finishWriting closes the queue, and returns once that is committed.
	finishWriting func() error
	stopTimes     func()
	// lastCall is closed when no further clip will come.
	lastCall   chan struct{}
	sending    sync.WaitGroup
	stopSender context.CancelFunc
	sockets    []io.Closer
}

// openDepot takes the store's lock, and starts the writer.
func (n *Node) openDepot(running context.Context, cfg *config.Config) (*depot, error) {
	store, err := storage.Open(cfg.Storage.Dir, storage.Options{})
	if err != nil {
		return nil, err
	}
	d := &depot{
		node: n, running: running, dir: cfg.Storage.Dir, store: store, queue: newQueue(queueLimit),
		times: newTimekeeper(*cfg, n.log), clipEnded: make(signal, 1), lastCall: make(chan struct{}), stopSender: func() {},
	}
	d.stopTimes, d.finishWriting = d.times.start(), n.startWriter(d.queue, store, d.clipEnded)
	return d, nil
}

func (n *Node) startWriter(q *queue, store clipStore, clipEnded signal) (finish func() error) {
	w := &writer{queue: q, store: store, clipEnded: clipEnded, status: &n.status, pulse: &n.pulses.writer, log: n.log}
	written := make(chan error, 1)
	go func() { written <- w.run() }()
	return sync.OnceValue(func() error {
		q.close()
		return <-written
	})
}

// startSender replaces the sender. An upload that this cuts short is resumed.
func (d *depot) startSender(cfg *config.Config) {
	d.stopSending()
	if cfg.Uplink.URL == "" {
		return
	}
	station, err := uplink.NewStation(cfg.StationOptions())
	if err != nil {
		d.node.log.Error("clips wait in the store", "error", err)
		return
	}
	var ctx context.Context
	ctx, d.stopSender = context.WithCancel(d.running)
	s := newSender(d.store, station, d.times, cfg.Uplink.Retry.Duration, &d.node.status, d.node.log)
	s.misfit = checkToken(cfg)
	d.sending.Go(func() {
		defer station.Close()
		s.run(ctx, d.clipEnded, d.lastCall)
	})
}

func (d *depot) stopSending() {
	d.stopSender()
	d.sending.Wait()
}

func (d *depot) listen() {
	n := d.node
	if !n.devices.Socket {
		return
	}
	clips := newCensus(d.store)
	reports, err := status.Serve(d.dir, func() status.Report {
		waiting := clips.take(n.Status())
		r := n.report()
		r.Store.ClipsWaiting = waiting
		return r
	})
	if err != nil {
		n.log.Warn("recording without `deercamd status`", "error", err)
	} else {
		d.sockets = append(d.sockets, reports)
	}
	if orders, err := control.Serve(d.dir, n.obey); err != nil {
		n.log.Warn("recording without `deercamd reload` and `deercamd stay-awake`", "error", err)
	} else {
		d.sockets = append(d.sockets, orders)
	}
}

// drain has the sender deliver what it can, and then end.
func (d *depot) drain() {
	close(d.lastCall)
}

// close waits for a sender that drains, and else for one that was stopped.
func (d *depot) close() error {
	err := d.finishWriting()
	d.sending.Wait()
	d.stopSender()
	for _, socket := range d.sockets {
		_ = socket.Close() // a socket that is left behind does no harm
	}
	d.stopTimes()
	return errors.Join(err, d.store.Close())
}
