#!/bin/sh
# The packaged node suspends for longer than its watchdog's time, and then powers off.
set -eu
# shellcheck source=deploy/testdata/common.sh
. ./common.sh

mkdir /etc/systemd/system/deercamd.service.d
printf '%s\n' '[Service]' 'WatchdogSec=15s' >/etc/systemd/system/deercamd.service.d/test.conf
dpkg -i new.deb
cat >$config <<'END'
node = { id = "north-ridge", timezone = "UTC" }
camera = { width = 320, height = 180, fps = 2 }
record = { hours = "10:00-11:00, 12:00-13:00" }
sleep = { off_hours = "suspend", shortest = "1m", awake = "1s", wake_early = "2s" }
END
date -u -s '2031-05-06 10:30'
systemctl enable --now deercamd
await reports '"state": "recording"'

step "it suspends until its hours"
date -u -s '2031-05-06 11:58:40'
sleep 60
await reports '"suspends": 1'
await reports '"state": "recording"'
is "$(cat /sys/power/suspend_stats/success) $(unit NRestarts) $(unit WatchdogUSec)" "1 0 15s"

step "it powers off at a critical charge"
echo 15 >$battery/battery_capacity
await reports '"percent": 15'
touch /run/expect-poweroff
echo 2 >$battery/battery_capacity
await false
