package main

import (
	"context"
	"encoding/json"
	"fmt"

	"deercamd/encoder"
	"deercamd/internal/progress"
	"deercamd/internal/transcode"
)

type encodeCommand struct {
	In       string `arg:"" help:"A Y4M file, or - for standard input."`
	Output   string `short:"o" required:"" placeholder:"OUT" help:"The file to write: OUT.mp4 or OUT.h264."`
	QP       int    `name:"qp" default:"${qp}" help:"Base quantiser, 10 to 51: lower looks better and is larger."`
	Effort   int    `default:"${effort}" help:"0 to 100: higher takes more CPU and fewer bits."`
	Keyint   int    `default:"${keyint}" help:"Most frames from one key frame to the next."`
	Baseline bool   `help:"Keep to the Constrained Baseline profile at every effort."`
	Threads  int    `default:"1" help:"Cores to use. The output does not depend on it."`
	Recon    string `placeholder:"OUT.y4m" help:"Also write the pictures that a decoder will show."`
	JSON     bool   `name:"json" help:"Print the result as JSON."`
}

func (c *encodeCommand) Run(ctx context.Context, con console) error {
	meter := progress.New(con.err, "frames")
	job := transcode.Job{
		Input: c.In, Output: c.Output, Recon: c.Recon,
		Encoder: encoder.Config{
			Settings:    encoder.Settings{QP: c.QP, Effort: c.Effort},
			KeyInterval: c.Keyint, Baseline: c.Baseline, Threads: c.Threads,
		},
		Progress: meter.Update,
	}
	if err := c.check(job); err != nil {
		return usageError{err}
	}
	result, err := job.Run(ctx)
	meter.Close()
	if err != nil {
		return err
	}
	if c.JSON {
		return json.NewEncoder(con.out).Encode(result)
	}
	if progress.IsTerminal(con.err) {
		fmt.Fprintf(con.err, "%s: %d frames of %dx%d, %d bytes, %.0f kbit/s\n", c.Output, result.Frames, result.Width, result.Height, result.Bytes, result.Kbps)
	}
	return nil
}

func (c *encodeCommand) check(job transcode.Job) error {
	if c.Keyint < 1 {
		return fmt.Errorf("--keyint %d: it must be at least 1", c.Keyint)
	}
	if c.Threads < 1 {
		return fmt.Errorf("--threads %d: it must be at least 1", c.Threads)
	}
	if err := job.Encoder.Settings.Check(); err != nil {
		return err
	}
	return job.Check()
}
