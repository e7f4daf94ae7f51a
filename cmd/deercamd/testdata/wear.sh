#!/bin/sh
# Runs on the emulated board: counts the sectors that reach the disk while a node
# records, first keeping its clips and then delivering them to a station in RAM.
set -eu
trap 'cat ./*.log' EXIT

# shellcheck source=cmd/deercamd/testdata/await.sh
. ./await.sh

sectors() {
	sync
	awk '{ print $7 }' /sys/block/vda/stat
}

measure() { # NODE [MORE]
	cat >"$1.toml" <<-END
		[node]
		id = "$1"
		[camera]
		source = "file:noise.y4m"
		[encoder]
		qp = $(cat qp)
		effort = 0
		[battery]
		gauge = "off"
		[cpu]
		scaling = "off"
		[storage]
		dir = "/data/$1"
		$(printf '%b' "${2-}")
	END
	before=$(sectors)
	./deercamd run --config "$1.toml" 2>"$1.log"
	written=$((($(sectors) - before) * 512))
	./deercamd export --config "$1.toml" "station/clips/$1" >>"$1.log" 2>&1
	echo "$1: $written bytes written for $(cat "station/clips/$1"/*.mp4 | wc -c)"
}

measure kept
if [ -e deliver ]; then
	token=$(./deercamd station add-node --dir station delivered)
	./deercamd station --dir station --listen 127.0.0.1:8420 2>station.log &
	await grep -q listening station.log
	measure delivered "[uplink]\nurl = 'http://127.0.0.1:8420'\ntoken = '$token'"
	grep -q ' 0 written' delivered.log
fi
