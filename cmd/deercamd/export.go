package main

import (
	"context"
	"errors"
	"fmt"

	"deercamd/internal/clip"
	"deercamd/internal/config"
	"deercamd/internal/progress"
	"deercamd/storage"
)

var exportCommand = command{
	name: "export", synopsis: "--config FILE DIR", minArgs: 1, maxArgs: 1,
	summary: "Copy the clips that wait on this node into DIR, as MP4 files.",
	declare: withConfigInForce(export),
}

func export(ctx context.Context, con console, cfg config.Config, args []string) error {
	dir := args[0]
	store, err := storage.OpenReader(cfg.Storage.Dir)
	if err != nil {
		return err
	}
	fixes, err := clip.ReadFixes(cfg.Storage.Dir)
	if err != nil {
		fmt.Fprintf(con.err, "warning: no clip's start is corrected, since the node's record of its clock cannot be read: %v\n", err)
	}
	meter := progress.New(con.err, "clips")
	result, err := clip.Export(ctx, store, fixes, dir, meter.Update)
	meter.Close()
	if err != nil {
		return err
	}
	fmt.Fprintf(con.out, "clips in %s: %d written, %d already there\n", dir, result.Written, result.Present)
	if result.Uncertain > 0 {
		fmt.Fprintf(con.err, "note: the start of %d of them may be wrong, as no time service or station had told the node the time\n", result.Uncertain)
	}
	if result.Incomplete > 0 {
		fmt.Fprintf(con.err, "note: %d of them were salvaged from damage, and lack frames\n", result.Incomplete)
	}
	if len(result.Unreadable) > 0 {
		return fmt.Errorf("part of the store could not be read, and is left as it is:\n%w", errors.Join(result.Unreadable...))
	}
	return nil
}
