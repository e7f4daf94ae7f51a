package node

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"time"

	"deercamd/capture"
	"deercamd/frame"
	"deercamd/internal/config"
	"deercamd/internal/source"
)

// camera is a source that can be closed, to save power or after a fault. The
// next Read opens it again, and takes whatever format it then has.
type camera struct {
	open func() (Source, error)
	// source is nil while it is closed, and format then the last that it had.
	source Source
	format frame.Format
	// droppedBefore counts the frames lost before it was last closed.
	droppedBefore int64
}

// dropCounter is a source that can lose frames.
type dropCounter interface {
	Dropped() int64
}

// skimmer is a source that can spare itself the pictures before a time.
type skimmer interface {
	Skim(ctx context.Context, before time.Duration) (*frame.Frame, error)
}

func skim(ctx context.Context, s Source, before time.Duration) (*frame.Frame, error) {
	if s, can := s.(skimmer); can && before > 0 {
		return s.Skim(ctx, before)
	}
	return s.Read(ctx)
}

func openSource(settings config.Camera, log *slog.Logger) (Source, error) {
	var controls fault
	warn := func(err error) { controls.raise(log, "recording without some of the camera's controls", err) }
	if _, isFile := settings.File(); isFile {
		return source.Open(settings, warn)
	}
	cam := &camera{
		open:   byStablePath(settings, func(c config.Camera) (Source, error) { return source.Open(c, warn) }),
		format: frame.Format{Width: settings.Width, Height: settings.Height, Rate: settings.Rate()},
	}
	// Any other fault comes up again at the first Read.
	if err := cam.wake(); errors.Is(err, capture.ErrUnsuitable) {
		return nil, err
	}
	return cam, nil
}

// byStablePath finds a camera again that comes back under another number. One
// that was replaced by another model is looked for where the config says.
func byStablePath(settings config.Camera, open func(config.Camera) (Source, error)) func() (Source, error) {
	known := settings
	return func() (Source, error) {
		s, err := open(known)
		if errors.Is(err, fs.ErrNotExist) && known.Source != settings.Source {
			s, err = open(settings)
		}
		if device, has := s.(interface{ StablePath() string }); has && err == nil {
			known.Source = device.StablePath()
		}
		return s, err
	}
}

func (c *camera) Format() frame.Format {
	return c.format
}

func (c *camera) Read(ctx context.Context) (*frame.Frame, error) {
	return c.Skim(ctx, 0)
}

func (c *camera) Skim(ctx context.Context, before time.Duration) (*frame.Frame, error) {
	if c.source == nil {
		if err := c.wake(); err != nil {
			return nil, err
		}
	}
	return skim(ctx, c.source, before)
}

func (c *camera) wake() error {
	s, err := c.open()
	if err == nil {
		c.source, c.format = s, s.Format()
	}
	return err
}

func (c *camera) Dropped() int64 {
	if counter, ok := c.source.(dropCounter); ok {
		return c.droppedBefore + counter.Dropped()
	}
	return c.droppedBefore
}

func (c *camera) Close() error {
	s := c.source
	if s == nil {
		return nil
	}
	c.droppedBefore, c.source = c.Dropped(), nil
	return s.Close()
}
