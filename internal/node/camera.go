package node

import (
	"context"
	"errors"
	"fmt"

	"deercamd/frame"
)

var errOtherFormat = errors.New("the camera has come back with another picture")

// camera is a source that can be closed to save power. After rest, the next
// Read opens it again.
type camera struct {
	open   func() (Source, error)
	format frame.Format
	// source is nil during a rest.
	source Source
	// droppedBefore counts the frames lost before the last rest.
	droppedBefore int64
}

// dropCounter is a source that can lose frames.
type dropCounter interface {
	Dropped() int64
}

func openCamera(open func() (Source, error)) (*camera, error) {
	source, err := open()
	if err != nil {
		return nil, err
	}
	return &camera{open: open, format: source.Format(), source: source}, nil
}

func (c *camera) Format() frame.Format {
	return c.format
}

func (c *camera) Read(ctx context.Context) (*frame.Frame, error) {
	if c.source == nil {
		if err := c.wake(); err != nil {
			return nil, err
		}
	}
	return c.source.Read(ctx)
}

func (c *camera) wake() error {
	source, err := c.open()
	if err != nil {
		return err
	}
	if f := source.Format(); f != c.format {
		_ = source.Close()
		return fmt.Errorf("%w: %dx%d at %.4g frames a second; start deercamd again", errOtherFormat, f.Width, f.Height, f.Rate.PerSecond())
	}
	c.source = source
	return nil
}

func (c *camera) Dropped() int64 {
	if counter, ok := c.source.(dropCounter); ok {
		return c.droppedBefore + counter.Dropped()
	}
	return c.droppedBefore
}

func (c *camera) rest() error {
	source := c.source
	if source == nil {
		return nil
	}
	c.droppedBefore, c.source = c.Dropped(), nil
	return source.Close()
}

func (c *camera) Close() error {
	return c.rest()
}
