package main

import (
	"context"
	"fmt"
	"os"
	"runtime/debug"

	"github.com/spf13/pflag"

	"deercamd/internal/boardprofile"
	"deercamd/internal/config"
	"deercamd/internal/node"
)

var runCommand = command{
	name: "run", synopsis: "--config FILE",
	summary: "Record, and deliver clips to the station.",
	declare: withConfig(runNode),
}

// withConfig declares a command's flag that names a node's config.
func withConfig(act func(context.Context, console, config.Config, []string) error) func(*pflag.FlagSet) action {
	return func(flags *pflag.FlagSet) action {
		path := requiredFlag(flags, "config", "", "the node's config `FILE`")
		return func(ctx context.Context, con console, args []string) error {
			cfg, err := config.Load(*path)
			if err != nil {
				return usageError{err}
			}
			return act(ctx, con, cfg, args)
		}
	}
}

func runNode(ctx context.Context, con console, cfg config.Config, _ []string) error {
	board, err := boardprofile.Load(cfg.CPU.Profile)
	if err != nil {
		return usageError{fmt.Errorf("cpu.profile: %w", err)}
	}
	log := con.logger()
	devices, err := node.OpenDevices(cfg, board, log)
	if err != nil {
		return err
	}
	n := node.New(cfg, devices, log)
	defer n.Close()
	keepHeapSmall()
	return n.Run(ctx)
}

// keepHeapSmall has the collector run early, unless GOGC says otherwise. That
// costs little, since the heap is mostly pictures, which hold no pointers.
func keepHeapSmall() {
	const growth = 40 // percent
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(growth)
	}
	debug.FreeOSMemory()
}
