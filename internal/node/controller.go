package node

import (
	"log/slog"
	"time"

	"golang.org/x/sys/unix"

	"deercamd/dvfs"
	"deercamd/internal/config"
	"deercamd/internal/power"
)

const (
	controlInterval = time.Second
	// dropReportInterval is the least time between two reports of lost frames.
	dropReportInterval = 10 * time.Minute

	noClockControl = "recording without control of the CPU clock"
)

// controller feeds package power with observations and carries out its
// decisions. The gauge and cpufreq may be slow, so it has its own goroutine.
type controller struct {
	gauge   Gauge
	cpu     *dvfs.CPU
	threads int
	status  *statusBoard
	log     *slog.Logger

	effort     *power.Effort
	clock      *power.Clock
	gaugeFault fault
	// The end of the last period.
	last     Status
	lastTime time.Time
	lastCPU  time.Duration

	dropsReported   int64
	dropsReportedAt time.Time
}

func newController(devices Devices, settings config.Encoder, status *statusBoard, log *slog.Logger) *controller {
	return &controller{
		gauge: devices.Gauge, cpu: devices.CPU, threads: settings.Threads,
		status: status, log: log, effort: power.NewEffort(settings.Effort),
	}
}

// start makes the first decisions. It must be followed by run.
func (c *controller) start() {
	c.followBattery()
	if c.cpu != nil {
		c.clock = power.NewClock(c.cpu.Frequencies())
		if c.setClock(c.clock.Current()) {
			c.log.Info("controlling the CPU clock", "steps", c.cpu.Frequencies())
		}
	}
	c.lastTime, c.lastCPU = time.Now(), processCPUTime()
}

func (c *controller) run(done <-chan struct{}) {
	defer c.releaseClock()
	ticker := time.NewTicker(controlInterval)
	defer ticker.Stop()
	for {
		select {
		case <-done:
			return
		case <-ticker.C:
			c.followBattery()
			c.followLoad()
			c.reportDrops()
		}
	}
}

func (c *controller) followBattery() {
	if c.gauge == nil {
		return
	}
	reading, err := c.gauge.Read()
	if err != nil {
		c.gaugeFault.raise(c.log, "cannot read the battery; effort stays as it is", err)
		c.status.update(func(s *Status) { s.BatteryPercent = nil })
		return
	}
	c.gaugeFault.clear(c.log, "the battery can be read again")
	before, effort := c.status.get(), c.effort.Observe(reading.Percent)
	if effort != before.Effort || before.BatteryPercent == nil {
		c.log.Info("battery", "percent", int(reading.Percent), "charging", reading.Charging, "effort", effort)
	}
	c.status.update(func(s *Status) { s.BatteryPercent, s.Effort = &reading.Percent, effort })
}

func (c *controller) followLoad() {
	if c.cpu == nil {
		return
	}
	status, now, cpuTime := c.status.get(), time.Now(), processCPUTime()
	// The recorder's time shows whether frames are late. The process's also has
	// in it the conversion of pixels, the store and the uplink.
	work := max(status.Busy-c.last.Busy, (cpuTime-c.lastCPU)/time.Duration(c.threads))
	rate := c.clock.Observe(work.Seconds()/now.Sub(c.lastTime).Seconds(), status.DroppedByCamera > c.last.DroppedByCamera)
	c.last, c.lastTime, c.lastCPU = status, now, cpuTime
	if rate != status.Clock {
		c.setClock(rate)
	}
}

// setClock gives up control of the clock for good if the kernel refuses.
func (c *controller) setClock(rate dvfs.Frequency) bool {
	if err := c.cpu.Set(rate); err != nil {
		c.log.Warn(noClockControl, "error", err)
		c.releaseClock()
		return false
	}
	c.status.update(func(s *Status) { s.Clock = rate })
	return true
}

func (c *controller) releaseClock() {
	if c.cpu == nil {
		return
	}
	if err := c.cpu.Restore(); err != nil {
		c.log.Error("the CPU clock is not as it was found", "error", err)
	}
	c.cpu = nil
	c.status.update(func(s *Status) { s.Clock = 0 })
}

func (c *controller) reportDrops() {
	s := c.status.get()
	if s.Dropped() > c.dropsReported && time.Since(c.dropsReportedAt) >= dropReportInterval {
		c.dropsReported, c.dropsReportedAt = s.Dropped(), time.Now()
		c.log.Warn("frames were dropped", "by_camera", s.DroppedByCamera, "queue_full", s.DroppedByQueue, "store_failed", s.DroppedByStore)
	}
}

func processCPUTime() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t) // this clock always exists
	return time.Duration(t.Nano())
}
