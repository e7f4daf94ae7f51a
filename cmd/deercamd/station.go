package main

import (
	"context"
	"errors"
	"fmt"
	"net"

	"deercamd/internal/protocol"
	"deercamd/internal/station"
)

type stationCommand struct {
	Dir string `required:"" placeholder:"DIR" help:"The station's folder. Clips land in DIR/clips/NODE/."`

	Serve   serveCommand   `cmd:"" default:"withargs" help:"Receive clips from nodes. The word serve may be left out."`
	AddNode addNodeCommand `cmd:"" help:"Admit a node, and print its token."`
}

// Validate is kong's hook. An unset shell variable must not mean "here".
func (c *stationCommand) Validate() error {
	if c.Dir == "" {
		return errors.New("--dir needs a folder")
	}
	return nil
}

type serveCommand struct {
	Listen string `default:"127.0.0.1:8420" help:"The address to listen on; :8420 opens it to the network."`
}

func (c *serveCommand) Run(ctx context.Context, con console, parent *stationCommand) error {
	if _, _, err := net.SplitHostPort(c.Listen); err != nil {
		return usageError{fmt.Errorf("--listen takes HOST:PORT or :PORT: %w", err)}
	}
	log := con.logger()
	s, err := station.Open(parent.Dir, log)
	if err != nil {
		return err
	}
	defer s.Close()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", c.Listen)
	if err != nil {
		return err
	}
	log.Info("station listening", "url", "http://"+listener.Addr().String(), "dir", parent.Dir)
	return s.Serve(ctx, listener)
}

type addNodeCommand struct {
	Replace bool   `help:"Give a node that exists a new token; its old one stops working."`
	Node    string `arg:"" help:"The node's id, as in its config."`
}

func (c *addNodeCommand) Run(con console, parent *stationCommand) error {
	if err := protocol.CheckNodeName(c.Node); err != nil {
		return usageError{err}
	}
	token, err := station.AddNode(parent.Dir, c.Node, c.Replace)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(con.out, token)
	return err
}
