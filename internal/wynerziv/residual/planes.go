package residual

const (
	// MaxLevel bounds a level's magnitude. The finest step leaves them below it.
	MaxLevel = 1024
	// MaxPlanes is the most that such a level needs.
	MaxPlanes = 22
)

// The planes ask whether a level is not zero, then whether it is negative. Each
// further one asks whether its magnitude is above [Range.Split].
const (
	ZeroPlane = iota
	SignPlane
	MagnitudePlane
)

// Range is what is known of a level: its least and greatest magnitude, and its sign.
type Range struct {
	Low, High int16
	Negative  bool
}

// Split is 1, 2, 4, 8 and so on until a magnitude is bounded, and then halves the rest.
func (r Range) Split() int16 {
	return min(max(r.Low, 2*(r.Low-1)), (r.Low+r.High)/2)
}

// Planes walks down the bit planes of a frame. A plane has one bit for each level
// that those above it left open.
type Planes struct {
	Depth  int
	Ranges []Range
	// Open lists the levels that have a bit in the next plane.
	Open []int32
}

// Start begins with so many unknown levels.
func (p *Planes) Start(count int) {
	p.Depth, p.Ranges, p.Open = ZeroPlane, p.Ranges[:0], p.Open[:0]
	for i := range count {
		p.Ranges, p.Open = append(p.Ranges, Range{High: MaxLevel}), append(p.Open, int32(i))
	}
}

// Append appends the next plane of these levels, a byte for each bit.
func (p *Planes) Append(plane []byte, levels []int16) []byte {
	for _, i := range p.Open {
		level, bit := levels[i], byte(0)
		if p.Depth == ZeroPlane && level != 0 || p.Depth == SignPlane && level < 0 ||
			p.Depth >= MagnitudePlane && max(level, -level) > p.Ranges[i].Split() {
			bit = 1
		}
		plane = append(plane, bit)
	}
	return plane
}

// Descend takes in the next plane.
func (p *Planes) Descend(plane []byte) {
	open := p.Open[:0]
	for at, i := range p.Open {
		r, set := &p.Ranges[i], plane[at] != 0
		switch {
		case p.Depth == SignPlane:
			r.Negative = set
		case set:
			r.Low = r.Split() + 1
		default:
			r.High = r.Split()
		}
		if r.Low < r.High {
			open = append(open, i)
		}
	}
	p.Depth, p.Open = p.Depth+1, open
}
