#!/bin/sh
# Runs on the emulated board: a station, and a node for each pixel format.
set -eu
policy=/sys/devices/system/cpu/cpufreq/policy0
capacity=/sys/module/test_power/parameters/battery_capacity
trap 'cat ./*.log' EXIT

await() {
	for _ in $(seq 300); do
		if "$@" 2>/dev/null; then return; fi
		sleep 0.2
	done
	echo "gave up waiting for: $*"
	exit 1
}

configure() { # NODE DEVICE FORMAT
	cat >"$1.toml" <<-END
		[node]
		id = "$1"
		[camera]
		source = "$2"
		format = "$3"
		width = 330
		height = 170
		fps = 4
		[record]
		max_clip = "4s"
		[storage]
		dir = "/data/$1"
		[uplink]
		url = "http://127.0.0.1:8420"
		token = "$(./deercamd station add-node --dir /data/station "$1")"
	END
}

start() { # FORMAT
	configure "$1" /dev/video0 "$1"
	./deercamd run --config "$1.toml" 2>"$1.log" &
	node=$!
	await grep -q "clip delivered" "$1.log"
}

stop() { # FORMAT
	kill "$node"
	wait "$node"
	[ "$(cat $policy/scaling_governor)" = ondemand ]
	./deercamd export --config "$1.toml" "/data/station/clips/$1"
	echo "$1 recorded $(sed -n 's/.*msg=stopped.* frames=\([0-9]*\).*/\1/p' "$1.log") frames"
}

refused() { # CONFIG
	status=0
	./deercamd run --config "$1" || status=$?
	[ "$status" = 1 ]
}

echo ondemand >$policy/scaling_governor
echo 90 >$capacity
./deercamd station --dir /data/station --listen 127.0.0.1:8420 2>station.log &
await grep -q listening station.log

start i420
# The clock starts at 1200 MHz, and this load needs less.
await grep -qx "[69]00000" $policy/scaling_setspeed
echo "clock: $(cat $policy/scaling_governor) at $(cat $policy/scaling_cur_freq) kHz"
echo 15 >$capacity
await grep -q "percent=15" i420.log
configure second /dev/video0 auto
refused second.toml
stop i420

for format in nv12 yuyv; do
	start $format
	stop $format
done

configure planes /dev/video1 auto
refused planes.toml
