#!/bin/sh
# Runs on the emulated board: two nodes record in 1970, and then the clock is
# set as a time service would set it.
set -eu
trap 'cat ./*.log' EXIT

await() {
	for _ in $(seq 300); do
		if "$@" 2>/dev/null; then return; fi
		sleep 0.2
	done
	echo "gave up waiting for: $*"
	exit 1
}

configure() { # NODE [MORE]
	cat >"$1.toml" <<-END
		[node]
		id = "$1"
		timezone = "Europe/Berlin"
		[camera]
		source = "file:deer.y4m"
		[cpu]
		scaling = "off"
		[storage]
		dir = "/data/$1"
		$(printf '%b' "${2-}")
	END
}

date -u -s @60 >/dev/null
configure card
./deercamd run --config card.toml 2>card.log
./deercamd export --config card.toml /data/out/exported
echo "at first: $(ls /data/out/exported)"
configure linked
./deercamd run --config linked.toml 2>linked.log

./settime "$TRUE_TIME"
./deercamd run --config card.toml 2>>card.log
./deercamd export --config card.toml /data/out/exported

configure linked "[uplink]\nurl = 'http://127.0.0.1:8420'\ntoken = '$(./deercamd station add-node --dir /data/out/station linked)'"
./deercamd station --dir /data/out/station --listen 127.0.0.1:8420 2>station.log &
await grep -q listening station.log
./deercamd run --config linked.toml 2>>linked.log
