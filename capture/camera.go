package capture

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"deercamd/capture/internal/v4l2"
	"deercamd/frame"
)

const (
	// bufferCount is the queue between the driver and the reader. When it is
	// full the driver drops frames.
	bufferCount = 4
	// pollInterval bounds how long Read takes to notice that its context ended.
	pollInterval = 250 * time.Millisecond
	// frameDeadline is how long past its due time a frame may take.
	frameDeadline = 10 * time.Second
)

// CameraOptions say what to ask of a camera, which gives the nearest it has.
type CameraOptions struct {
	Width, Height int
	Rate          frame.Rate
	// Pixels is one of [PixelFormats], or empty for the cheapest on offer.
	Pixels string
}

// Camera is a V4L2 capture device. Its frames carry the driver's timestamps.
type Camera struct {
	path      string
	device    *v4l2.Device
	format    frame.Format
	converter *converter

	lent    v4l2.Frame
	lending bool
	// streaming says that the stream is on, and started that a frame has come.
	streaming, started bool
	// expected is the driver's number for the next frame.
	expected uint32
	dropped  int64
}

// OpenCamera opens a device, such as /dev/video0. Its stream starts with the
// first Read, so that no frame grows stale while the caller gets ready.
func OpenCamera(path string, options CameraOptions) (*Camera, error) {
	c := &Camera{path: path}
	err := frame.Format{Width: options.Width, Height: options.Height, Rate: options.Rate}.Check()
	if err == nil {
		c.device, err = v4l2.Open(path)
	}
	if err == nil {
		if err = c.configure(options); err != nil {
			_ = c.device.Close()
		}
	}
	if err != nil {
		return nil, c.describe(err)
	}
	return c, nil
}

func (c *Camera) configure(options CameraOptions) error {
	pixels, err := choosePixels(c.device.Formats(), options.Pixels)
	if err != nil {
		return err
	}
	layout, err := c.device.SetLayout(pixels, options.Width, options.Height)
	if err != nil {
		return err
	}
	c.format = frame.Format{Width: layout.Width, Height: layout.Height, FullRange: layout.FullRange}
	c.format.Rate.Num, c.format.Rate.Den = c.device.SetRate(options.Rate.Num, options.Rate.Den)
	if err := c.format.Check(); err != nil {
		return fmt.Errorf("the driver's nearest mode will not do: %w", err)
	}
	if c.converter, err = newConverter(layout); err != nil {
		return err
	}
	return c.device.MapBuffers(bufferCount)
}

func choosePixels(offered []v4l2.FourCC, wanted string) (v4l2.FourCC, error) {
	for _, p := range pixelFormats {
		if (wanted == "" || wanted == p.name) && slices.Contains(offered, p.code) {
			return p.code, nil
		}
	}
	if wanted != "" {
		return 0, fmt.Errorf("it does not offer the pixel format %q, but %v", wanted, offered)
	}
	return 0, fmt.Errorf("it offers none of the pixel formats %v, only %v", PixelFormats(), offered)
}

func (c *Camera) describe(err error) error {
	var advice string
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ENODEV):
		advice = "; is it plugged in?"
	case errors.Is(err, fs.ErrPermission):
		advice = `; add this user to the group "video"`
	case errors.Is(err, unix.EBUSY):
		advice = "; another program is using it"
	}
	return fmt.Errorf("camera %s: %w%s", c.path, err, advice)
}

// Format describes the frames, as the driver chose them.
func (c *Camera) Format() frame.Format {
	return c.format
}

// Dropped counts the frames that the camera took and Read did not return:
// those the driver had no buffer for, flagged as corrupt, or cut short.
func (c *Camera) Dropped() int64 {
	return c.dropped
}

// Read returns the next sound frame.
func (c *Camera) Read(ctx context.Context) (*frame.Frame, error) {
	patience := frameDeadline + time.Duration(float64(time.Second)/c.format.Rate.PerSecond())
	for begun := time.Now(); time.Since(begun) < patience; {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		err := c.exchange()
		if errors.Is(err, v4l2.ErrNoFrame) {
			continue
		}
		if err != nil {
			return nil, c.describe(err)
		}
		if c.lent.Corrupt || len(c.lent.Data) < c.converter.size {
			c.dropped++
			continue
		}
		f := c.converter.convert(c.lent.Data)
		f.Time = c.lent.Time
		return f, nil
	}
	return nil, c.describe(fmt.Errorf("no sound frame for %v", patience.Round(time.Second)))
}

// exchange gives the lent buffer back and takes the next.
func (c *Camera) exchange() (err error) {
	if !c.streaming {
		if err := c.device.Start(); err != nil {
			return err
		}
		c.streaming = true
	}
	if c.lending {
		c.lending = false
		if err := c.device.Release(c.lent); err != nil {
			return err
		}
	}
	if c.lent, err = c.device.Next(pollInterval); err != nil {
		return err
	}
	// Signed, since some drivers never count and others start again.
	if gap := int32(c.lent.Sequence - c.expected); c.started && gap > 0 {
		c.dropped += int64(gap)
	}
	c.lending, c.started, c.expected = true, true, c.lent.Sequence+1
	return nil
}

// Close stops the stream and frees the device.
func (c *Camera) Close() error {
	return c.device.Close()
}
