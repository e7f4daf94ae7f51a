package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/alecthomas/kong"
)

type versionFlag bool

// BeforeReset is kong's hook for a flag that answers by itself.
func (versionFlag) BeforeReset(app *kong.Kong) error {
	version := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		version = info.Main.Version
	}
	fmt.Fprintf(app.Stdout, "deercamd %s %s/%s\n", version, runtime.GOOS, runtime.GOARCH)
	app.Exit(exitOK)
	return nil
}
