package main

import (
	"context"

	"deercamd/internal/demo"
)

type demoCommand struct {
	Dir  string `placeholder:"DIR" help:"Where to keep the store and the clips. The default is a new temporary folder."`
	File string `arg:"" optional:"" help:"A Y4M file to record in place of the synthetic woodland."`
}

func (c *demoCommand) Run(ctx context.Context, con console) error {
	return demo.Run(ctx, demo.Options{Dir: c.Dir, File: c.File}, con.out)
}
