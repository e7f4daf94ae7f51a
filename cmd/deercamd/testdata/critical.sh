#!/bin/sh
# Runs on the emulated board, over three boots: the battery runs down, gains a
# little, and recovers.
set -eu
# shellcheck source=cmd/deercamd/testdata/sleeper.sh
. ./sleeper.sh

charge() {
	echo "$1" >/sys/module/test_power/parameters/battery_capacity
}

awake() {
	configure "[cpu]\nprofile = 'papers'\n[sleep]\nawake = '$1'"
}

awake 1s
case $boot in
1)
	charge 90
	start
	await reports '"state":"recording"'
	charge 15
	await reports '"effort":8,.*"clock_mhz":[69]00'
	keep running-down
	charge 2
	powers_off
	;;
2)
	charge 8
	awake 1h # however slow the next commands are
	start
	await ask stay-awake 1h
	await reports '"state":"low_battery".*"delay":"held"'
	keep latched
	awake 1s
	ask reload
	ask stay-awake off
	powers_off
	;;
3)
	charge 40
	start
	await reports '"state":"recording"'
	keep recovered
	finish
	;;
esac
