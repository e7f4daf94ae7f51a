package main

import (
	"context"
	"errors"
	"fmt"

	"deercamd/internal/clip"
	"deercamd/internal/progress"
	"deercamd/storage"
)

type exportCommand struct {
	configFlag
	Dir string `arg:"" help:"The folder for the MP4 files."`
}

func (c *exportCommand) Run(ctx context.Context, con console) error {
	cfg, err := c.load()
	if err != nil {
		return err
	}
	store, err := storage.OpenReader(cfg.Storage.Dir)
	if err != nil {
		return err
	}
	meter := progress.New(con.err, "clips")
	result, err := clip.Export(ctx, store, c.Dir, meter.Update)
	meter.Close()
	if err != nil {
		return err
	}
	fmt.Fprintf(con.out, "clips in %s: %d written, %d already there\n", c.Dir, result.Written, result.Present)
	if len(result.Unreadable) > 0 {
		return fmt.Errorf("part of the store could not be read, and is left as it is:\n%w", errors.Join(result.Unreadable...))
	}
	return nil
}
