package capture

import (
	"math/rand/v2"
	"testing"

	"deercamd/capture/internal/v4l2"
	"deercamd/internal/testenv"
)

// sampleAt reads a pixel's luma and its block's chroma the plain way.
func sampleAt(l v4l2.Layout, data []byte, x, y int) [3]byte {
	planes := data[l.Stride*l.Height:]
	switch l.Pixels {
	case v4l2.I420:
		at := y/2*(l.Stride/2) + x/2
		return [3]byte{data[y*l.Stride+x], planes[at], planes[l.Stride/2*l.Height/2+at]}
	case v4l2.NV12:
		at := y/2*l.Stride + x&^1
		return [3]byte{data[y*l.Stride+x], planes[at], planes[at+1]}
	default:
		at := (y&^1)*l.Stride + 2*(x&^1)
		mean := func(i int) byte { return byte((int(data[i]) + int(data[i+l.Stride]) + 1) / 2) }
		return [3]byte{data[y*l.Stride+2*x], mean(at + 1), mean(at + 3)}
	}
}

func TestConversion(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		l := v4l2.Layout{Pixels: pixelFormats[random.IntN(len(pixelFormats))].code, Width: 2 + 2*random.IntN(50), Height: 2 + 2*random.IntN(4)}
		if l.Stride = l.Width + 2*random.IntN(5); l.Pixels == v4l2.YUYV {
			l.Stride += l.Width
		}
		c, err := newConverter(l)
		testenv.Must(t, err)
		data := make([]byte, c.size)
		for i := range data {
			data[i] = byte(random.Uint32())
		}
		f := c.convert(data)
		testenv.Must(t, f.Check())
		for i := range l.Width * l.Height {
			x, y := i%l.Width, i/l.Width
			got := [3]byte{f.Y[y*f.YStride+x], f.Cb[y/2*f.CStride+x/2], f.Cr[y/2*f.CStride+x/2]}
			if want := sampleAt(l, data, x, y); got != want {
				t.Fatalf("%+v: pixel %d,%d is %v, want %v", l, x, y, got, want)
			}
		}
	}
}

func TestADriversNonsenseIsRefused(t *testing.T) {
	_, err := newConverter(v4l2.Layout{Pixels: v4l2.YUYV, Width: 64, Height: 64, Stride: 64})
	testenv.WantError(t, err, "rows of 64 bytes for 64 pixels of YUYV")
	const mjpeg = 'M' | 'J'<<8 | 'P'<<16 | 'G'<<24
	_, err = newConverter(v4l2.Layout{Pixels: mjpeg, Width: 64, Height: 64})
	testenv.WantError(t, err, "switched to the pixel format MJPG")
	_, err = choosePixels([]v4l2.FourCC{mjpeg}, "")
	testenv.WantError(t, err, "only [MJPG]")
	_, err = choosePixels([]v4l2.FourCC{v4l2.YUYV}, "nv12")
	testenv.WantError(t, err, `"nv12", but [YUYV]`)
}

func TestTheCheapestFormatIsChosen(t *testing.T) {
	if got, err := choosePixels([]v4l2.FourCC{v4l2.YUYV, v4l2.NV12}, ""); got != v4l2.NV12 {
		t.Errorf("got %v, %v", got, err)
	}
}
