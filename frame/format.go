package frame

import (
	"fmt"
	"math"
)

// The largest picture. It may also stand upright, 1080 wide and 1920 high.
const (
	MaxWidth  = 1920
	MaxHeight = 1080
)

// maxRate is the most frames a second that a format may declare.
const maxRate = 1000

// Format describes every frame of a source.
type Format struct {
	Width, Height int
	// Rate is the nominal frame rate. Each frame carries its real time.
	Rate Rate
	// FullRange says that luma spans 0 to 255, not 16 to 235.
	FullRange bool
}

// Rate is a frame rate: Num frames in Den seconds.
type Rate struct {
	Num, Den int
}

// PerSecond returns the rate in frames a second.
func (r Rate) PerSecond() float64 {
	return float64(r.Num) / float64(r.Den)
}

// Check reports whether the size and the rate are supported.
func (f Format) Check() error {
	if err := checkSize(f.Width, f.Height); err != nil {
		return err
	}
	r := f.Rate
	if r.Num <= 0 || r.Den <= 0 || int64(r.Num) > math.MaxInt32 || int64(r.Den) > math.MaxInt32 || r.PerSecond() > maxRate {
		return fmt.Errorf("frame rate %d/%d is not supported: it must be above 0 and at most %d frames a second", r.Num, r.Den, maxRate)
	}
	return nil
}

func checkSize(width, height int) error {
	switch {
	case width <= 0 || height <= 0:
		return fmt.Errorf("picture size %dx%d is empty", width, height)
	case max(width, height) > MaxWidth || min(width, height) > MaxHeight:
		return fmt.Errorf("picture size %dx%d is too large: the limit is %dx%d; scale it down", width, height, MaxWidth, MaxHeight)
	case width%2 != 0 || height%2 != 0:
		return fmt.Errorf("picture size %dx%d is odd: width and height must be even; crop or scale it", width, height)
	}
	return nil
}
