package node

import (
	"sync"
	"sync/atomic"

	"deercamd/storage"
)

const (
	// queueLimit bounds the memory that a slow card can take up. At 1 Mbit/s
	// it bridges two minutes.
	queueLimit = 16 << 20
	// commitSize is how much is worth a commit before it is due.
	commitSize = 2 << 20
	// packetOverhead is about what a packet costs beside its data.
	packetOverhead = 64
)

// batch is consecutive packets of one clip, and becomes one chunk. One without
// packets ends the clip.
type batch struct {
	// meta is the clip's description if the batch begins it, else nil.
	meta    []byte
	packets []storage.Packet
	size    int
}

// queue carries packets from the recorder, which never waits for it, to the
// writer.
type queue struct {
	limit int // in bytes
	// filled tells the writer that there is work again, and urgent not to wait for
	// its next commit.
	filled, urgent signal
	closed         chan struct{}
	// clipBroken tells the recorder that the store has ended its clip.
	clipBroken atomic.Bool

	mu      sync.Mutex
	batches []batch
	size    int // of every batch that has not been released
}

func newQueue(limit int) *queue {
	return &queue{limit: limit, filled: make(signal, 1), urgent: make(signal, 1), closed: make(chan struct{})}
}

func (q *queue) full() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.size >= q.limit
}

func (q *queue) empty() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.size == 0
}

// push adds a packet, which begins a clip if meta is not nil.
func (q *queue) push(meta []byte, packet storage.Packet) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if meta != nil || len(q.batches) == 0 {
		q.batches = append(q.batches, batch{meta: meta})
		q.filled.raise()
	}
	last := &q.batches[len(q.batches)-1]
	size := len(packet.Data) + packetOverhead
	if last.size < commitSize && last.size+size >= commitSize {
		q.urgent.raise()
	}
	last.packets = append(last.packets, packet)
	last.size += size
	q.size += size
}

// endClip has the open clip ended now, and not only when the next begins.
func (q *queue) endClip() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.batches = append(q.batches, batch{})
	q.urgent.raise()
}

// take hands over all batches. They count as queued until they are released.
func (q *queue) take() []batch {
	q.mu.Lock()
	defer q.mu.Unlock()
	batches := q.batches
	q.batches = nil
	return batches
}

func (q *queue) release(b batch) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.size -= b.size
}

func (q *queue) close() {
	close(q.closed)
}
