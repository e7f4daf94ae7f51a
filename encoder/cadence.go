package encoder

const (
	// cutSpacing is the fewest frames from a key frame to one for a scene cut,
	// so that flicker cannot turn every frame into one.
	cutSpacing = 10
	// restAfter is how many pictures without change make a scene at rest.
	restAfter = 4
)

type pictureKind uint8

const (
	predictedPicture pictureKind = iota
	keyPicture
	// repeatedPicture shows the last again, without a look at the frame.
	repeatedPicture
)

// cadence decides which frames are key frames, and which only repeat.
type cadence struct {
	restart bool
	// sinceKey counts frames from the last key frame; picturesSinceKey leaves
	// out the repeats.
	sinceKey, picturesSinceKey int
	// pictures counts all frames that were not repeats, and may wrap.
	pictures    uint32
	repeatsDone int
	unchanged   int
}

func (c *cadence) allowsCut() bool {
	return c.sinceKey >= cutSpacing
}

// repeats reports whether the next frame should repeat the last.
func (c *cadence) repeats(divisor, restDivisor int) bool {
	if c.unchanged >= restAfter {
		divisor = max(divisor, restDivisor)
	}
	return c.repeatsDone+1 < divisor
}

func (c *cadence) repeated() {
	c.sinceKey++
	c.repeatsDone++
}

func (c *cadence) coded(key, unchanged bool) {
	if key {
		c.restart, c.sinceKey, c.picturesSinceKey = false, 0, 0
	}
	c.sinceKey, c.picturesSinceKey, c.pictures, c.repeatsDone = c.sinceKey+1, c.picturesSinceKey+1, c.pictures+1, 0
	if c.unchanged = min(c.unchanged+1, restAfter); !unchanged {
		c.unchanged = 0
	}
}
