package main

import (
	"context"

	"deercamd/internal/config"
	"deercamd/internal/node"
)

type configFlag struct {
	Config string `required:"" placeholder:"FILE" help:"The node's config file."`
}

func (f configFlag) load() (config.Config, error) {
	cfg, err := config.Load(f.Config)
	if err != nil {
		return cfg, usageError{err}
	}
	return cfg, nil
}

type runCommand struct {
	configFlag
}

func (c *runCommand) Run(ctx context.Context, con console) error {
	cfg, err := c.load()
	if err != nil {
		return err
	}
	log := con.logger()
	devices, err := node.OpenDevices(cfg, log)
	if err != nil {
		return err
	}
	defer devices.Source.Close()
	return node.New(cfg, devices, log).Run(ctx)
}
