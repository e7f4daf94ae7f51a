package node

import (
	"context"
	"sync"

	"deercamd/internal/config"
	"deercamd/internal/power"
)

// startControl makes the first decision, so that the first frame has the right
// settings, and starts the goroutines that make and carry out the later ones.
// Stopping them restores the clock and saves what was learned.
func (n *Node) startControl(link controlLink) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	dir := n.config.Storage.Dir
	c := &controller{
		config: n.config.Power(n.devices.Profile, n.status.get().Format),
		cpu:    newCPUKeeper(n.devices.CPUFreq, dir, &n.status, n.log),
		memory: newMemory(dir, n.log), narrator: &narrator{log: n.log}, status: &n.status, link: link,
	}
	c.config.Clocks = c.cpu.start(ctx, n.config.CPU.Scaling != config.Off)
	c.config.MaxCelsius = n.devices.Thermometer.Limit
	c.policy = power.New(c.config, c.memory.load())
	s := newSenses(n.devices, dir)
	c.step(s.take(ctx, devicePatience))

	var running sync.WaitGroup
	sensed := make(chan readings)
	running.Go(func() { s.run(ctx, sensed, link.switched, func() bool { return n.status.get().closed.running() }) })
	running.Go(func() { c.run(ctx, sensed) })
	return func() {
		cancel()
		running.Wait()
		c.cpu.wait()
		c.memory.close(c.policy.State())
	}
}
