package capture

import (
	"fmt"

	"deercamd/capture/internal/unpack"
	"deercamd/capture/internal/v4l2"
	"deercamd/frame"
)

// pixelFormats are in order of what their conversion costs.
var pixelFormats = [...]struct {
	name string
	code v4l2.FourCC
}{{"i420", v4l2.I420}, {"nv12", v4l2.NV12}, {"yuyv", v4l2.YUYV}}

// PixelFormats names the formats that a [Camera] can take from a driver.
func PixelFormats() []string {
	var names []string
	for _, p := range pixelFormats {
		names = append(names, p.name)
	}
	return names
}

// converter turns a driver's buffer into a frame. Planes that already have the
// right form stay in the buffer.
type converter struct {
	layout v4l2.Layout
	// size is the fewest bytes that hold a whole picture.
	size  int
	frame frame.Frame
}

func newConverter(l v4l2.Layout) (*converter, error) {
	const maxStride = 1 << 16
	c := &converter{layout: l, frame: frame.Frame{Width: l.Width, Height: l.Height}}
	rowSize, rows := l.Width, l.Height*3/2
	if l.Pixels == v4l2.YUYV {
		rowSize, rows = 2*l.Width, l.Height
	}
	if l.Stride == 0 { // some drivers leave it out when rows have no padding
		c.layout.Stride = rowSize
	}
	stride := c.layout.Stride
	if stride < rowSize || stride > maxStride {
		return nil, fmt.Errorf("the driver gives rows of %d bytes for %d pixels of %v", stride, l.Width, l.Pixels)
	}
	c.size = stride * rows
	switch l.Pixels {
	case v4l2.I420:
		c.frame.YStride, c.frame.CStride = stride, stride/2
	case v4l2.NV12:
		c.frame.YStride, c.frame.CStride = stride, l.Width/2
		c.frame.Cb, c.frame.Cr = make([]byte, l.Width*l.Height/4), make([]byte, l.Width*l.Height/4)
	case v4l2.YUYV:
		c.frame = *frame.New(l.Width, l.Height)
	default:
		return nil, fmt.Errorf("the driver switched to the pixel format %v", l.Pixels)
	}
	return c, nil
}

// convert needs at least c.size bytes.
func (c *converter) convert(data []byte) *frame.Frame {
	f, stride := &c.frame, c.layout.Stride
	luma := stride * f.Height
	switch c.layout.Pixels {
	case v4l2.I420:
		chroma := f.CStride * f.Height / 2
		f.Y, f.Cb, f.Cr = data[:luma], data[luma:][:chroma], data[luma+chroma:][:chroma]
	case v4l2.NV12:
		f.Y = data[:luma]
		for y := range f.Height / 2 {
			unpack.SplitPairs(f.Cb[y*f.CStride:], f.Cr[y*f.CStride:], data[luma+y*stride:][:f.Width])
		}
	case v4l2.YUYV:
		for y := 0; y < f.Height; y += 2 {
			upper, lower := data[y*stride:][:2*f.Width], data[(y+1)*stride:][:2*f.Width]
			chromaRow := y / 2 * f.CStride
			unpack.YUYV(f.Y[y*f.YStride:], f.Y[(y+1)*f.YStride:], f.Cb[chromaRow:], f.Cr[chromaRow:], upper, lower)
		}
	}
	return f
}
