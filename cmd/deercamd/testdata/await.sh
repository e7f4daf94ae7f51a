# shellcheck shell=sh

# await runs a command until it succeeds, for a minute at most.
await() {
	for _ in $(seq 300); do
		if "$@" 2>/dev/null; then return; fi
		sleep 0.2
	done
	echo "gave up waiting for: $*"
	exit 1
}
