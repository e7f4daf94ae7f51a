package v4l2

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// ErrNoFrame says that no frame came in the time given.
var ErrNoFrame = errors.New("no frame yet")

// Frame is a filled buffer. It is the caller's until Release.
type Frame struct {
	Data []byte
	// Time is on the monotonic clock.
	Time time.Duration
	// Sequence counts the frames that the camera took, delivered or not.
	Sequence uint32
	// Corrupt says that the driver flagged the frame.
	Corrupt bool

	index uint32
}

// MapBuffers gives the driver about count buffers to fill.
func (d *Device) MapBuffers(count int) error {
	request := bufferRequest{count: uint32(count), kind: kindVideoCapture, memory: memoryMapped}
	if err := ioctl(d, requestBuffers, &request); err != nil {
		return fmt.Errorf("request buffers: %w", err)
	}
	for i := range request.count {
		b := buffer{index: i, kind: kindVideoCapture, memory: memoryMapped}
		if err := ioctl(d, queryBuffer, &b); err != nil {
			return fmt.Errorf("query buffer: %w", err)
		}
		mapping, err := unix.Mmap(d.fd, int64(uint32(b.offset)), int(b.length), unix.PROT_READ, unix.MAP_SHARED)
		if err != nil {
			return fmt.Errorf("map buffer: %w", err)
		}
		d.buffers = append(d.buffers, mapping)
		if err := d.Release(Frame{index: i}); err != nil {
			return err
		}
	}
	return nil
}

// Start starts the stream.
func (d *Device) Start() error {
	kind := uint32(kindVideoCapture)
	if err := ioctl(d, streamOn, &kind); err != nil {
		return fmt.Errorf("start stream: %w", err)
	}
	return nil
}

// Next waits at most the given time for a frame.
func (d *Device) Next(wait time.Duration) (Frame, error) {
	poll := [1]unix.PollFd{{Fd: int32(d.fd), Events: unix.POLLIN}}
	if _, err := unix.Poll(poll[:], int(wait.Milliseconds())); err != nil && !errors.Is(err, unix.EINTR) {
		return Frame{}, fmt.Errorf("wait for a frame: %w", err)
	}
	b := buffer{kind: kindVideoCapture, memory: memoryMapped}
	err := ioctl(d, dequeueBuffer, &b)
	switch {
	case errors.Is(err, unix.EAGAIN) && poll[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0:
		return Frame{}, errors.New("the stream has stopped")
	case errors.Is(err, unix.EAGAIN):
		return Frame{}, ErrNoFrame
	case err != nil:
		return Frame{}, fmt.Errorf("take a frame: %w", err)
	case b.index >= uint32(len(d.buffers)):
		return Frame{}, fmt.Errorf("the driver returned buffer %d of %d", b.index, len(d.buffers))
	}
	data := d.buffers[b.index]
	return Frame{
		Data: data[:min(b.bytesUsed, uint32(len(data)))],
		Time: b.time(), Sequence: b.sequence, Corrupt: b.flags&flagError != 0,
		index: b.index,
	}, nil
}

// time is the driver's timestamp or, if that is on no known clock, the present.
func (b *buffer) time() time.Duration {
	stamp := time.Duration(b.seconds)*time.Second + time.Duration(b.microseconds)*time.Microsecond
	if b.flags&flagClockMask == flagClockMonotonic && stamp > 0 {
		return stamp
	}
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // this clock always exists
	return time.Duration(now.Nano())
}

// Release gives a frame's buffer back to the driver.
func (d *Device) Release(f Frame) error {
	b := buffer{index: f.index, kind: kindVideoCapture, memory: memoryMapped}
	if err := ioctl(d, queueBuffer, &b); err != nil {
		return fmt.Errorf("queue buffer: %w", err)
	}
	return nil
}
