// Command deercamd records video on a battery-powered wildlife camera and
// delivers it to a station. docs/commands.md describes each command.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"strconv"
	"syscall"

	"github.com/alecthomas/kong"

	"deercamd/encoder"
)

// The exit statuses are public.
const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2
)

type commands struct {
	Version versionFlag `help:"Print the version."`

	Demo    demoCommand    `cmd:"" help:"Run a node and a station on this machine, with a simulated battery and link."`
	Run     runCommand     `cmd:"" help:"Record, and deliver clips to the station."`
	Export  exportCommand  `cmd:"" help:"Copy the clips that wait on this node into a folder, as MP4 files."`
	Encode  encodeCommand  `cmd:"" help:"Compress a Y4M file with the camera's H.264 encoder."`
	Station stationCommand `cmd:"" help:"Receive clips from nodes."`
}

// console is where a command writes: results to out, all else to err.
type console struct {
	out, err io.Writer
}

func (c console) logger() *slog.Logger {
	return slog.New(slog.NewTextHandler(c.err, nil))
}

// usageError marks a fault of the command line or the config file.
type usageError struct{ error }

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal asks for an orderly end; a second one kills.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:], console{out: os.Stdout, err: os.Stderr}))
}

func run(ctx context.Context, args []string, con console) int {
	err := dispatch(ctx, args, con)
	if err == nil {
		return exitOK
	}
	fmt.Fprintln(con.err, "deercamd:", err)
	if errors.As(err, &usageError{}) {
		return exitUsage
	}
	return exitFailure
}

func dispatch(ctx context.Context, args []string, con console) error {
	answered := false // by --help or --version
	parser, err := kong.New(&commands{},
		kong.Name("deercamd"),
		kong.Description("A wildlife camera that records, compresses and delivers video on a battery."),
		kong.Writers(con.out, con.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Exit(func(int) { answered = true }),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Vars{
			"qp":     strconv.Itoa(encoder.DefaultQP),
			"effort": strconv.Itoa(encoder.DefaultEffort),
			"keyint": strconv.Itoa(encoder.DefaultKeyInterval),
		})
	if err != nil {
		return err
	}
	command, err := parser.Parse(args)
	switch {
	case answered:
		return nil
	case err != nil:
		return usageError{fmt.Errorf("%w (see deercamd --help)", err)}
	}
	return command.Run(con)
}
