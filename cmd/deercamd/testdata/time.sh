#!/bin/sh
# Runs on the emulated board: two nodes record in 1970, and then the clock is
# set as a time service would set it.
set -eu
trap 'cat ./*.log' EXIT

# shellcheck source=cmd/deercamd/testdata/await.sh
. ./await.sh

configure() { # NODE SOURCE [MORE]
	cat >"$1.toml" <<-END
		[node]
		id = "$1"
		timezone = "Europe/Berlin"
		[camera]
		source = "$2"
		width = 320
		height = 180
		fps = 4
		[cpu]
		scaling = "off"
		[storage]
		dir = "/data/$1"
		$(printf '%b' "${3-}")
	END
}

exported() {
	./deercamd export --config card.toml /data/out/exported | grep -q "1 written"
}

date -u -s @60 >/dev/null
configure card /dev/video0
./deercamd run --config card.toml 2>card.log &
node=$!
configure linked file:deer.y4m
./deercamd run --config linked.toml 2>linked.log
await exported
echo "at first: $(ls /data/out/exported)"

# One node is recording when the time comes, and the other learns it at its next start.
./settime "$(cat true-time)"
kill "$node"
wait "$node"
exported
echo "then: $(ls /data/out/exported)"
configure card file:deer.y4m
./deercamd run --config card.toml 2>>card.log
./deercamd export --config card.toml /data/out/exported

configure linked file:deer.y4m "[uplink]\nurl = 'http://127.0.0.1:8420'\ntoken = '$(./deercamd station add-node --dir /data/out/station linked)'"
./deercamd station --dir /data/out/station --listen 127.0.0.1:8420 2>station.log &
await grep -q listening station.log
./deercamd run --config linked.toml 2>>linked.log
