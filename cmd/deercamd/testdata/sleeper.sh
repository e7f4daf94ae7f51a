# shellcheck shell=sh
# What the scripts that put the board to sleep share. Each runs once a boot, and
# finds its number in $boot.

# shellcheck source=cmd/deercamd/testdata/await.sh
. ./await.sh

mkdir -p /data/out
echo >>/data/boots
boot=$(wc -l </data/boots)
log=/data/out/$boot.log
trap 'cat /data/out/*.log' EXIT

configure() { # MORE
	cat >new.toml <<-END
		[node]
		id = "sleeper"
		timezone = "UTC"
		[camera]
		width = 320
		height = 180
		fps = 2
		[storage]
		dir = "/data/store"
		$(printf '%b' "$1")
	END
	mv new.toml node.toml
}

start() {
	./deercamd run --config node.toml 2>>"$log" &
	node=$!
}

ask() {
	./deercamd "$@" --config node.toml
}

reports() { # PATTERN
	ask status --json | tr -d ' \n' | grep -q "$1"
}

# keep stores a report for the test to read.
keep() { # NAME
	ask status --json >"/data/out/$1.json"
	ask status >"/data/out/$1.txt"
}

# powers_off never returns.
powers_off() {
	await false
}

stop() {
	kill "$node"
	wait "$node"
}

finish() {
	stop
	./deercamd export --config node.toml /data/out/clips
}
