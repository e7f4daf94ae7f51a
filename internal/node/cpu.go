package node

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"deercamd/dvfs"
)

const (
	journalName = "clock.json"
	// settleTime is how long the kernel gets before a new rate is read back again.
	settleTime = 100 * time.Millisecond
	// insistInterval is how often a rate that does not hold is set again. Another
	// program may have changed it, or cores may have come online.
	insistInterval = 10 * time.Second

	noClockControl = "recording without control of the CPU clock"
)

// RestoreClock puts back the cpufreq settings under root that a killed node
// left, if the store in dir has a journal of them.
func RestoreClock(root, dir string) (restored bool, err error) {
	journal := filepath.Join(dir, journalName)
	if _, err := os.Lstat(journal); errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	cpu, recovery, err := dvfs.Claim(root, journal)
	if err != nil {
		return false, err
	}
	if err := cpu.Close(); err != nil {
		return false, err
	}
	return recovery.Restored, recovery.Fault
}

// cpuKeeper is the one goroutine that talks to cpufreq, so that a driver which
// is slow or hangs holds up nothing else.
type cpuKeeper struct {
	root, storeDir string
	status         *statusBoard
	log            *slog.Logger

	wanted atomic.Int64
	wake   signal
	// offered gets the rates on offer, once: nil if there is no control.
	offered chan []dvfs.Frequency
	// ended is closed when the clock has been let go, for whatever reason.
	ended chan struct{}
}

func newCPUKeeper(root, storeDir string, status *statusBoard, log *slog.Logger) *cpuKeeper {
	return &cpuKeeper{
		root: root, storeDir: storeDir, status: status, log: log,
		wake: make(signal, 1), offered: make(chan []dvfs.Frequency, 1), ended: make(chan struct{}),
	}
}

// start returns the rates on offer, or nil. Without control it only cleans up
// after an earlier run. The clock is kept until the context ends.
func (k *cpuKeeper) start(ctx context.Context, control bool) []dvfs.Frequency {
	go func() {
		defer close(k.ended)
		defer close(k.offered)
		switch {
		case k.root == "":
		case control:
			k.keep(ctx)
		default:
			k.reportRecovery(RestoreClock(k.root, k.storeDir))
		}
	}()
	select {
	case steps := <-k.offered:
		return steps
	case <-time.After(devicePatience):
		k.log.Warn(noClockControl, "error", errNoAnswer)
		return nil
	}
}

// ask has the rate set if it is new, and read back in any case. It never waits.
func (k *cpuKeeper) ask(rate dvfs.Frequency) {
	k.wanted.Store(int64(rate))
	k.wake.raise()
}

func (k *cpuKeeper) hasEnded() bool {
	select {
	case <-k.ended:
		return true
	default:
		return false
	}
}

// wait follows the end of start's context.
func (k *cpuKeeper) wait() {
	select {
	case <-k.ended:
	case <-time.After(devicePatience):
		k.log.Error("cpufreq does not answer; the next run, or `deercamd restore-clock`, puts its settings back")
	}
}

func (k *cpuKeeper) keep(ctx context.Context) {
	cpu, recovery, err := dvfs.Claim(k.root, filepath.Join(k.storeDir, journalName))
	if err != nil {
		k.log.Warn(noClockControl, "error", err)
		return
	}
	k.reportRecovery(recovery.Restored, recovery.Fault)
	k.offered <- cpu.Frequencies()
	if err := k.follow(ctx, cpu); err != nil {
		k.log.Warn(noClockControl, "error", err)
	}
	if err := cpu.Close(); err != nil {
		k.log.Error("the CPU clock is not as it was found", "error", err)
	}
	k.status.update(func(s *Status) { s.Clock, s.ClockAsked = 0, 0 })
}

func (k *cpuKeeper) reportRecovery(restored bool, err error) {
	if err != nil {
		k.log.Warn("cannot undo what an earlier run did to the CPU clock", "error", err)
	} else if restored {
		k.log.Info("an earlier run left the CPU clock changed; its settings are back")
	}
}

// follow returns an error if the kernel refuses a rate. One that the kernel
// takes and then does not keep to is no error: the real one is passed on.
func (k *cpuKeeper) follow(ctx context.Context, cpu *dvfs.CPU) error {
	var (
		set, actual dvfs.Frequency
		setAt       time.Time
		settled     <-chan time.Time
	)
	for {
		select {
		case <-k.wake:
		case <-settled:
		case <-ctx.Done():
			return nil
		}
		if wanted := dvfs.Frequency(k.wanted.Load()); wanted != set || actual != set && time.Since(setAt) >= insistInterval {
			if err := cpu.Set(wanted); err != nil {
				return err
			}
			if set == 0 {
				k.log.Info("controlling the CPU clock", "steps", cpu.Frequencies())
			}
			set, setAt, settled = wanted, time.Now(), time.After(settleTime)
		}
		var err error
		if actual, err = cpu.Rate(); err != nil {
			actual = set // the best that is known
		}
		k.status.update(func(s *Status) { s.Clock, s.ClockAsked = actual, set })
	}
}
