package capture

import (
	"encoding/binary"
	"fmt"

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
			splitPairs(f.Cb[y*f.CStride:], f.Cr[y*f.CStride:], data[luma+y*stride:][:f.Width])
		}
	case v4l2.YUYV:
		for y := 0; y < f.Height; y += 2 {
			upper, lower := data[y*stride:][:2*f.Width], data[(y+1)*stride:][:2*f.Width]
			chromaRow := y / 2 * f.CStride
			unpackYUYV(f.Y[y*f.YStride:], f.Y[(y+1)*f.YStride:], f.Cb[chromaRow:], f.Cr[chromaRow:], upper, lower)
		}
	}
	return f
}

const evenBytes = 0x00ff00ff00ff00ff

// packEven gathers bytes 0, 2, 4 and 6 of a word.
func packEven(word uint64) uint32 {
	word &= evenBytes
	word = (word | word>>8) & 0x0000ffff0000ffff
	return uint32(word | word>>16)
}

// splitPairs deals a row's bytes in turn to even and odd.
func splitPairs(even, odd, row []byte) {
	i := 0
	for ; 2*i+8 <= len(row); i += 4 {
		word := binary.LittleEndian.Uint64(row[2*i:])
		binary.LittleEndian.PutUint32(even[i:], packEven(word))
		binary.LittleEndian.PutUint32(odd[i:], packEven(word>>8))
	}
	for ; 2*i < len(row); i++ {
		even[i], odd[i] = row[2*i], row[2*i+1]
	}
}

// unpackYUYV turns two rows of Y Cb Y Cr into two rows of luma, and one of
// chroma that is their rounded mean.
func unpackYUYV(upperY, lowerY, cb, cr, upper, lower []byte) {
	const half = 0x0001000100010001
	x := 0
	for ; 2*x+8 <= len(upper); x += 4 {
		a, b := binary.LittleEndian.Uint64(upper[2*x:]), binary.LittleEndian.Uint64(lower[2*x:])
		binary.LittleEndian.PutUint32(upperY[x:], packEven(a))
		binary.LittleEndian.PutUint32(lowerY[x:], packEven(b))
		mean := (a>>8&evenBytes + b>>8&evenBytes + half) >> 1
		cb[x/2], cr[x/2], cb[x/2+1], cr[x/2+1] = byte(mean), byte(mean>>16), byte(mean>>32), byte(mean>>48)
	}
	if 2*x < len(upper) {
		a, b := upper[2*x:], lower[2*x:]
		upperY[x], upperY[x+1], lowerY[x], lowerY[x+1] = a[0], a[2], b[0], b[2]
		cb[x/2], cr[x/2] = byte((int(a[1])+int(b[1])+1)/2), byte((int(a[3])+int(b[3])+1)/2)
	}
}
