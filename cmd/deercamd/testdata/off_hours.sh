#!/bin/sh
# Runs on the emulated board, over two boots: it suspends until 12:00, and then
# powers off until 18:00.
set -eu
# shellcheck source=cmd/deercamd/testdata/sleeper.sh
. ./sleeper.sh

sleeping() { # WAY SHORTEST
	configure "[record]\nhours = '10:00-11:00, 12:00-13:00, 18:00-19:00'
		[sleep]\noff_hours = '$1'\nshortest = '$2'\nawake = '1s'\nwake_early = '2s'"
}

# at leaves the real-time clock as it is, which is then far from the system's.
at() {
	date -u -s "2031-05-06 $1" >/dev/null
}

# nap fails if the machine is so busy that the gap has become too short.
nap() {
	ask stay-awake 30m
	at 11:30
	await reports '"state":"off_hours"'
	keep held
	at 11:59:43
	ask stay-awake off
	await reports '"state":"recording"'
	reports '"suspends":1'
}

case $boot in
1)
	at 10:30
	sleeping suspend 10s
	ask check --probe >/data/out/probe.txt
	start
	await reports '"state":"recording"'
	nap || nap || nap
	echo "the kernel has suspended $(cat /sys/power/suspend_stats/success) time"
	keep resumed
	sleeping poweroff 10m
	ask reload
	ask stay-awake 30m
	at 13:00
	hwclock -uw
	ask stay-awake off
	powers_off
	;;
2)
	sleeping poweroff 10m
	start
	await reports '"state":"recording"'
	keep booted
	finish
	;;
esac
