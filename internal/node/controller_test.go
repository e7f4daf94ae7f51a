package node

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"deercamd/battery"
	"deercamd/dvfs"
	"deercamd/frame"
	"deercamd/internal/testenv"
)

type gaugeFunc func() (battery.Reading, error)

func (g gaugeFunc) Read() (battery.Reading, error) { return g() }

func TestEffortFollowsTheBatteryAndOutlivesTheGauge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		gauge := gaugeFunc(func() (battery.Reading, error) {
			switch elapsed := time.Since(start); {
			case elapsed < time.Second:
				return battery.Reading{Percent: 90}, nil
			case elapsed < 3*time.Second:
				return battery.Reading{Percent: 35}, nil
			case elapsed < 5*time.Second:
				return battery.Reading{}, errors.New("bus error")
			}
			return battery.Reading{Percent: 5}, nil
		})
		cfg := newConfig(t)
		n, log := newNode(cfg, Devices{Source: paced(newScript(t, small, 80)), Gauge: gauge})
		testenv.Must(t, n.Run(t.Context()))
		var efforts []int
		infos := storedClips(t, cfg.Storage.Dir)
		for _, info := range infos {
			efforts = append(efforts, info.Effort)
		}
		if !slices.Equal(efforts, []int{50, 25, 25, 0}) || *infos[1].BatteryPercent != 35 || infos[2].BatteryPercent != nil {
			t.Errorf("efforts %v in %+v", efforts, infos)
		}
		log.wantOnce(t, "cannot read the battery")
	})
}

// imitateCPUFreq returns a CPU that lives in a temporary folder, and that folder.
func imitateCPUFreq(t *testing.T) (*dvfs.CPU, string) {
	t.Helper()
	policy := testenv.WriteFiles(t, filepath.Join(t.TempDir(), "policy0"), map[string]string{
		"scaling_governor": "ondemand\n", "scaling_available_governors": "ondemand userspace\n", "scaling_setspeed": "",
		"scaling_min_freq": "600000\n", "scaling_max_freq": "1200000\n", "scaling_available_frequencies": "600000 1200000\n",
	})
	cpu, err := dvfs.Open(filepath.Dir(policy))
	testenv.Must(t, err)
	return cpu, policy
}

// lossy is a source whose driver drops frames when told to.
type lossy struct {
	*script
	dropped int64
}

func (l *lossy) Dropped() int64 { return l.dropped }

func TestTheClockFallsRisesOnADropAndIsRestored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cpu, policy := imitateCPUFreq(t)
		source := &lossy{script: newScript(t, small, 60)}
		var speeds []string
		source.each = func(number int64, _ *frame.Frame) {
			time.Sleep(100 * time.Millisecond)
			synctest.Wait()
			speeds = append(speeds, testenv.ReadFile(t, policy, "scaling_setspeed"))
			if number == 45 {
				source.dropped = 2
			}
		}
		n, log := newNode(newConfig(t), Devices{Source: source, CPU: cpu})
		testenv.Must(t, n.Run(t.Context()))
		if got := slices.Compact(speeds); !slices.Equal(got, []string{"1200000\n", "600000\n", "1200000\n"}) {
			t.Errorf("speeds %q", got)
		}
		if got := testenv.ReadFile(t, policy, "scaling_governor"); got != "ondemand\n" {
			t.Errorf("the governor is left at %q", got)
		}
		log.wantOnce(t, "by_camera=2")
	})
}

func TestAClockThatCannotBeSetIsReportedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cpu, policy := imitateCPUFreq(t)
		testenv.Must(t, os.Remove(filepath.Join(policy, "scaling_setspeed")))
		n, log := newNode(newConfig(t), Devices{Source: paced(newScript(t, small, 60)), CPU: cpu})
		testenv.Must(t, n.Run(t.Context()))
		log.wantOnce(t, noClockControl)
		if got := testenv.ReadFile(t, policy, "scaling_governor"); got != "ondemand\n" || n.Status().Frames != 60 {
			t.Errorf("governor %q, %+v", got, n.Status())
		}
	})
}
