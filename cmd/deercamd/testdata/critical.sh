#!/bin/sh
# Runs on the emulated board, over three boots: the battery runs down, gains a
# little, and recovers.
set -eu
# shellcheck source=cmd/deercamd/testdata/sleeper.sh
. ./sleeper.sh

charge() {
	echo "$1" >/sys/module/test_power/parameters/battery_capacity
}

configure '[cpu]\nprofile = "papers"\n[sleep]\nawake = "1s"'
case $boot in
1)
	charge 90
	start
	await reports '"state":"recording"'
	charge 15
	await reports '"effort":8,.*"clock_mhz":[69]00'
	charge 2
	keep running-down
	powers_off
	;;
2)
	charge 8
	start
	await ask stay-awake 1h
	await reports '"state":"low_battery".*"delay":"held"'
	keep latched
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
