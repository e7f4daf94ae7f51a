package node

import (
	"fmt"
	"sync"
	"time"
)

const (
	// slack is how much later than it has promised a goroutine may be, on a board
	// that is slow and busy.
	slack = 10 * time.Second
	// commitPatience is for a card that stops to erase.
	commitPatience = 30 * time.Second
)

// pulse is a goroutine's promise to come round again. Its zero value has made none.
type pulse struct {
	mu  sync.Mutex
	due time.Time
}

func (p *pulse) promise(within time.Duration) {
	p.set(time.Now().Add(within + slack))
}

// rest is for a goroutine that has nothing to do, or has ended.
func (p *pulse) rest() {
	p.set(time.Time{})
}

func (p *pulse) set(due time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.due = due
}

func (p *pulse) overdue() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return !p.due.IsZero() && time.Now().After(p.due)
}

// pulses are those of the goroutines without which clips are lost. To wait for
// a camera, a card or a station that is missing is progress; to hang is not.
type pulses struct {
	recorder, writer, controller pulse
}

// Progress returns an error if a part of the node hangs.
func (n *Node) Progress() error {
	// Time goes on in a suspend that only freezes the processes.
	if s := n.status.get(); s.asleep.running() || time.Since(s.resumed) < slack {
		return nil
	}
	for name, p := range map[string]*pulse{"recorder": &n.pulses.recorder, "store": &n.pulses.writer, "power controller": &n.pulses.controller} {
		if p.overdue() {
			return fmt.Errorf("the %s hangs", name)
		}
	}
	return nil
}
