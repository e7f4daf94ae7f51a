// Package source opens the source of frames that a config names. The node and
// `deercamd check` share it, so that what is checked is what will run.
package source

import (
	"context"

	"deercamd/capture"
	"deercamd/frame"
	"deercamd/internal/config"
)

// Source gives frames, as those of package capture do. One that can lose frames
// also has the method Dropped.
type Source interface {
	Format() frame.Format
	Read(ctx context.Context) (*frame.Frame, error)
	Close() error
}

// Open opens a source. Controls that cannot be set go to warn, since they are no
// reason to stop recording.
func Open(c config.Camera, warn func(error)) (Source, error) {
	if path, isFile := c.File(); isFile {
		return opened(capture.OpenFile(path))
	}
	if c.Source == config.SourceScene {
		return opened(capture.NewScene(capture.SceneOptions{Width: c.Width, Height: c.Height, Rate: c.Rate(), Seed: 1}))
	}
	options := capture.CameraOptions{Width: c.Width, Height: c.Height, Rate: c.Rate()}
	if c.Format != config.Auto {
		options.Pixels = c.Format
	}
	return opened(capture.OpenCamera(c.Source, options))
}

// opened keeps a nil pointer out of the interface.
func opened[S Source](s S, err error) (Source, error) {
	if err != nil {
		return nil, err
	}
	return s, nil
}
