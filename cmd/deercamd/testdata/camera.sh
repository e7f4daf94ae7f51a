#!/bin/sh
# Runs on the emulated board: the tests of package capture, and then a node on
# each camera, while that fails again and again.
set -eu
trap 'cat ./*.log' EXIT

record() { # NODE FORMAT ROTATION
	cat >"$1.toml" <<-END
		[node]
		id = "$1"
		[camera]
		source = "/tmp/$1"
		format = "$2"
		rotate = $3
		width = 320
		height = 180
		fps = 10
		[camera.controls]
		test_pattern = "100% Colorbar"
		osd_text_mode = "None"
		[encoder]
		effort = 0
		[cpu]
		scaling = "off"
		[storage]
		dir = "/tmp/$1.store"
	END
	./deercamd run --config "$1.toml" 2>"$1.log" &
	node=$!
	./faults "/dev/$1" "/tmp/$1" "/tmp/$1.store"
	mkdir -p "/data/out/$1"
	./deercamd status --config "$1.toml" --json >"/data/out/$1.json"
	kill $node
	wait $node
	./deercamd export --config "$1.toml" "/data/out/$1"
}

DEERCAMD_BOARD_CAMERA=1 ./capture.test -test.run Vivid -test.v >capture.log

record video0 nv21 0 &
first=$!
record video1 uyvy 180 &
wait $!
wait $first
