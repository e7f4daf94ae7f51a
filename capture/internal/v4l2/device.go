// Package v4l2 drives a single-planar Video4Linux capture device with mapped
// buffers. It reports what the driver really chose and delivered: size, stride,
// range, timestamps and faults.
package v4l2

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// FourCC names a pixel format.
type FourCC uint32

// The raw formats that capture converts.
const (
	I420 FourCC = 'Y' | 'U'<<8 | '1'<<16 | '2'<<24
	NV12 FourCC = 'N' | 'V'<<8 | '1'<<16 | '2'<<24
	YUYV FourCC = 'Y' | 'U'<<8 | 'Y'<<16 | 'V'<<24
)

func (c FourCC) String() string {
	const bigEndianVariant = 1 << 31
	return strings.TrimSpace(string(binary.LittleEndian.AppendUint32(nil, uint32(c&^bigEndianVariant))))
}

// Layout is how a picture lies in a buffer.
type Layout struct {
	Pixels        FourCC
	Width, Height int
	// Stride is the bytes from one row to the next in the first plane.
	Stride    int
	FullRange bool
}

// Device is an open capture node.
type Device struct {
	fd      int
	buffers [][]byte
}

// Open opens a node and checks that it can stream video.
func Open(path string) (*Device, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, err
	}
	d := &Device{fd: fd}
	if err := d.checkCapabilities(); err != nil {
		_ = d.Close()
		return nil, err
	}
	return d, nil
}

func (d *Device) checkCapabilities() error {
	var c capability
	if err := ioctl(d, queryCapability, &c); err != nil {
		return fmt.Errorf("not a V4L2 device (%w)", err)
	}
	caps := c.capabilities
	if caps&capDeviceCaps != 0 {
		caps = c.deviceCaps
	}
	switch {
	case caps&capVideoCapture == 0 && caps&capMultiPlanar != 0:
		return errors.New("multi-planar devices are not supported")
	case caps&capVideoCapture == 0 || caps&capStreaming == 0:
		return errors.New("this node does not stream video; try the camera's other /dev/video nodes")
	}
	return nil
}

// Formats lists the pixel formats on offer.
func (d *Device) Formats() []FourCC {
	const most = 256
	var formats []FourCC
	for i := range uint32(most) {
		description := formatDescription{index: i, kind: kindVideoCapture}
		if ioctl(d, enumFormat, &description) != nil {
			break
		}
		formats = append(formats, description.pixelFormat)
	}
	return formats
}

// SetLayout asks for a format and a size, and returns the driver's nearest.
func (d *Device) SetLayout(pixels FourCC, width, height int) (Layout, error) {
	f := format{kind: kindVideoCapture, width: uint32(width), height: uint32(height), pixelFormat: pixels, field: fieldNone}
	if err := ioctl(d, setFormat, &f); err != nil {
		return Layout{}, fmt.Errorf("set format: %w", err)
	}
	return Layout{
		Pixels: f.pixelFormat, Width: int(f.width), Height: int(f.height), Stride: int(f.bytesPerLine),
		FullRange: f.quantization == quantizationFull || f.quantization == quantizationDefault && f.colorspace == colorspaceJPEG,
	}, nil
}

// SetRate asks for so many frames in so many seconds, and returns the driver's
// nearest. If the driver will not say, it returns the request.
func (d *Device) SetRate(frames, seconds int) (int, int) {
	for _, request := range []uintptr{setParameters, getParameters} {
		p := streamParameters{kind: kindVideoCapture, numerator: uint32(seconds), denominator: uint32(frames)}
		if ioctl(d, request, &p) == nil && p.numerator > 0 && p.denominator > 0 {
			return int(p.denominator), int(p.numerator)
		}
	}
	return frames, seconds
}

// Close stops the stream. No frame's data may be used afterwards.
func (d *Device) Close() error {
	var err error
	for _, mapping := range d.buffers {
		err = errors.Join(err, unix.Munmap(mapping))
	}
	err = errors.Join(err, unix.Close(d.fd))
	d.fd, d.buffers = -1, nil
	return err
}

type argument interface {
	capability | formatDescription | format | streamParameters | bufferRequest | buffer | uint32
}

func ioctl[T argument](d *Device, request uintptr, arg *T) error {
	for {
		_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(d.fd), request, uintptr(unsafe.Pointer(arg)))
		if errno == 0 {
			return nil
		}
		if errno != unix.EINTR {
			return errno
		}
	}
}
