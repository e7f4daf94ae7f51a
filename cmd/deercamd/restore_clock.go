package main

import (
	"context"
	"fmt"

	"deercamd/dvfs"
	"deercamd/internal/config"
	"deercamd/internal/node"
)

var restoreClockCommand = command{
	name: "restore-clock", synopsis: "--config FILE",
	summary: "Put back the CPU clock's settings after the node was killed.",
	declare: withConfigInForce(restoreClock),
}

func restoreClock(_ context.Context, con console, cfg config.Config, _ []string) error {
	restored, err := node.RestoreClock(dvfs.Root, cfg.Storage.Dir)
	switch {
	case err != nil:
		return err
	case restored:
		fmt.Fprintln(con.out, "the CPU clock's settings are back")
	default:
		fmt.Fprintln(con.out, "there is nothing to restore")
	}
	return nil
}
