#!/bin/sh
# The boot after sleep.sh, with the battery at 50 % again.
set -eu
# shellcheck source=deploy/testdata/common.sh
. ./common.sh

logged "the battery ran low"
logged "recording again"
journalctl --quiet --unit deercamd --output cat
