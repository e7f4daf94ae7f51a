package node

import (
	"time"

	"deercamd/internal/schedule"
	"deercamd/internal/status"
	"deercamd/internal/trigger"
)

// duty knows the reasons for which frames may not be wanted at all.
type duty struct {
	hours schedule.Hours
	quota trigger.Quota
	cue   cue
	// isFile is for a source that cannot be closed without loss. It never rests,
	// and its cue sees all frames.
	isFile  bool
	started time.Time
	// parked is a reason that the sleeper has given, or onDuty.
	parked status.State
}

// onDuty is the state that stands for no reason.
const onDuty status.State = ""

// excuse returns why frames are not wanted now, and until when if that is known.
func (d *duty) excuse(now time.Time, awake bool) (status.State, time.Time) {
	if d.parked != onDuty {
		return d.parked, time.Time{}
	}
	if within, until := d.hours.At(now); !within && schedule.ClockIsSet(now) {
		return status.OffHours, until
	}
	if !d.quota.Allows(now.Sub(d.started)) {
		return status.Capped, time.Time{}
	}
	if d.isFile {
		return onDuty, time.Time{}
	}
	if !awake {
		return status.Resting, time.Time{}
	}
	if needed, next := d.cue.due(now); !needed {
		return status.Waiting, next
	}
	return onDuty, time.Time{}
}

// spend counts what was just recorded, and returns the sum of the last hour.
func (d *duty) spend(now time.Time, length time.Duration) time.Duration {
	d.quota.Spend(now.Sub(d.started), length)
	return d.quota.Used(now.Sub(d.started))
}
