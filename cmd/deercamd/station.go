package main

import (
	"context"
	"fmt"
	"net"
	"os/signal"
	"sync"
	"syscall"

	"github.com/spf13/pflag"

	"deercamd/internal/protocol"
	"deercamd/internal/service"
	"deercamd/internal/station"
)

var stationCommand = command{
	name: "station", synopsis: "--dir DIR [--listen ADDR]",
	summary: "Receive clips from nodes, into DIR/clips/NODE/.",
	declare: func(flags *pflag.FlagSet) action {
		dir := stationDirFlag(flags)
		listen := flags.String("listen", "127.0.0.1:8420", "listen on `ADDR`; :8420 opens the station to the network")
		return func(ctx context.Context, con console, _ []string) error {
			return serve(ctx, con, *dir, *listen)
		}
	},
}

var addNodeCommand = command{
	name: "station add-node", synopsis: "--dir DIR [--replace] NODE", minArgs: 1, maxArgs: 1,
	summary: "Admit the node with that id, and print its token.",
	declare: func(flags *pflag.FlagSet) action {
		dir := stationDirFlag(flags)
		replace := flags.Bool("replace", false, "give a node that exists a new token; its old one stops working")
		return func(_ context.Context, con console, args []string) error {
			return addNode(con, *dir, args[0], *replace)
		}
	},
}

func stationDirFlag(flags *pflag.FlagSet) *string {
	return requiredFlag(flags, "dir", "", "`DIR` is the station's folder")
}

func serve(ctx context.Context, con console, dir, address string) error {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = net.DefaultResolver.LookupPort(ctx, "tcp", port)
	}
	if err != nil {
		return usageError{fmt.Errorf("--listen takes HOST:PORT or :PORT: %w", err)}
	}
	log := con.logger()
	s, err := station.Open(dir, log)
	if err != nil {
		return err
	}
	defer s.Close()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return err
	}
	signal.Ignore(syscall.SIGHUP) // it has nothing to reload: tokens are read at each request
	log.Info("station listening", "url", "http://"+listener.Addr().String(), "dir", dir)
	running, stop := context.WithCancel(ctx)
	var attending sync.WaitGroup
	defer attending.Wait()
	defer stop()
	attending.Go(func() {
		service.Attend(running, log, func(ctx context.Context) service.Health {
			return service.Health{Summary: "listening on " + listener.Addr().String(), Stuck: station.Answers(ctx, listener.Addr())}
		})
	})
	return s.Serve(ctx, listener)
}

func addNode(con console, dir, node string, replace bool) error {
	if err := protocol.CheckNodeName(node); err != nil {
		return usageError{err}
	}
	token, err := station.AddNode(dir, node, replace)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(con.out, token)
	return err
}
