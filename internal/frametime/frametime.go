// Package frametime gives times to the frames of a file that has only a rate.
package frametime

import (
	"fmt"
	"math"
	"time"

	"deercamd/frame"
)

// Of returns the time of the frame with a number, from 0.
func Of(number int64, rate frame.Rate) (time.Duration, error) {
	nanoseconds := math.Round(float64(number) * float64(rate.Den) * float64(time.Second) / float64(rate.Num))
	if nanoseconds >= math.MaxInt64 {
		return 0, fmt.Errorf("frame rate %d/%d is too low for so many frames", rate.Num, rate.Den)
	}
	return time.Duration(nanoseconds), nil
}
