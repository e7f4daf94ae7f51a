package rate

import (
	"math"

	"deercamd/encoder"
)

// Cost is what a frame comes to.
type Cost struct {
	Bits, Work float64
	// Distortion is the mean squared error of luma.
	Distortion float64
}

// Parts of a frame's bits and work that the Laplacian does not give. The
// correction scales them, so only their proportions count.
var (
	HeaderBits  = 96.0
	ChangedBits = 1.0
	VectorBits  = 10.0

	StillWork   = 16.0
	ChangedWork = 120.0
	// searchWork is Li's (4): the search of a macroblock that is not skipped.
	SearchWork                 = 350.0
	BitWork                    = 2.0
	GainR, GainD, GainW, GainP = 0.6, 0.9, 0.7, 0.15
	Rho                        = 1.0
	Shift                      = 0.0
)

// picture is an outlook in the form that the model needs.
type picture struct {
	encoder.Outlook
	macroblocks float64
	// Classes from first to last are not empty.
	first, last int
	// variance is what the changed macroblocks would add to the mean squared
	// error if they were left as they were.
	variance float64
	// shift, in steps of the table, is how far prediction lowers their deviation.
	shift int
}

// classVariances is the square of each class's deviation.
func classVariance(class int) float64 {
	return float64(int64(1)<<(class/2)) * [2]float64{1, math.Sqrt2}[class&1] / 16
}

func newPicture(o *encoder.Outlook, macroblocks float64) picture {
	p := picture{Outlook: *o, macroblocks: macroblocks, first: len(o.Deviations), last: -1}
	for class, n := range o.Deviations {
		if n > 0 {
			p.first, p.last = min(p.first, class), class
			p.variance += float64(n) * classVariance(class) / macroblocks
		}
	}
	return p
}

// laplacian is the uncorrected model at a quantiser. Its distortion leaves out
// the still macroblocks, which is known.
func (p *picture) laplacian(qp float64) Cost {
	table := outcomes()
	// σ = 2^(class/4 − 2) and Q = 2^((qp − 4)/6).
	offset := unity - 2*perOctave - int(2*qp+0.5) + 8 - p.shift + int(Shift)
	var changed, coded, bits, distortion float64
	for class := p.first; class <= p.last; class++ {
		n, o := float64(p.Deviations[class]), &table[min(max(offset+3*class, 0), len(table)-1)]
		changed, coded = changed+n, coded+n*o.coded
		bits, distortion = bits+n*o.bits, distortion+n*classVariance(class)*o.remainder
	}
	bits = HeaderBits + ChangedBits*changed + VectorBits*coded + 256*bits
	return Cost{
		Bits:       bits,
		Work:       StillWork*p.macroblocks + ChangedWork*changed + SearchWork*coded + BitWork*bits,
		Distortion: distortion * math.Exp2(-2*float64(p.shift)/perOctave) / p.macroblocks,
	}
}

// correction is Li's (8): the model is taken to be off by the factor that it
// was off by in the frame before. The cascade of quantisers adds an error that
// recurs, which is learned for each phase.
type correction struct {
	level  float64
	phases [phases]float64
	known  bool
}

const phases = 9

func (c *correction) factor(phase int) float64 {
	if !c.known {
		return 1
	}
	return c.level * c.phases[phase]
}

// learn moves the share gain of the way to the factor that would have been right.
func (c *correction) learn(phase int, modelled, real, gain float64) {
	if !(modelled > 0 && real > 0) {
		return
	}
	if !c.known {
		c.level, c.known = real/modelled, true
		for i := range c.phases {
			c.phases[i] = 1
		}
		return
	}
	miss := real / (modelled * c.factor(phase))
	c.level *= math.Pow(miss, gain)
	c.phases[phase] = min(max(c.phases[phase]*math.Pow(min(max(miss, 0.7), 1.4), GainP), 0.5), 2)
}

// corrections holds those of one kind of frame.
type corrections struct {
	bits, work, distortion correction
}

// model predicts the cost of frames.
type model struct {
	key, predicted corrections
	// compensated is the share of a changed macroblock's variance that motion
	// compensation has lately left: Li's (3), measured instead of fitted.
	compensated float64
	// phase is that of the last frame, and repeat what the last repeat cost.
	lastOffset int
	repeat     Cost
}

func (m *model) look(o *encoder.Outlook, macroblocks float64) picture {
	p := newPicture(o, macroblocks)
	if !p.Key && m.compensated > 0 {
		p.shift = int(-perOctave/2*math.Log2(m.compensated) + 0.5)
	}
	return p
}

func (m *model) correctionsFor(p *picture) (c *corrections, phase int) {
	if p.Key {
		return &m.key, 0
	}
	return &m.predicted, 3*m.lastOffset + p.offset()
}

// offset is a P picture's place in the cascade, 0 to 2.
func (p *picture) offset() int {
	return min(max(int(p.QP(encoder.DefaultQP))-encoder.DefaultQP, 0), 2)
}

func (m *model) predict(p *picture, base int) Cost {
	if p.Repeat {
		return m.repeat
	}
	raw := p.laplacian(p.QP(base))
	c, phase := m.correctionsFor(p)
	return Cost{
		Bits: raw.Bits * c.bits.factor(phase), Work: raw.Work * c.work.factor(phase),
		Distortion: p.StillDistortion + raw.Distortion*c.distortion.factor(phase),
	}
}

func (m *model) learn(p *picture, base int, real Cost, variance float64) {
	if p.Repeat {
		m.repeat = Cost{Bits: real.Bits, Work: real.Work, Distortion: m.repeat.Distortion}
		return
	}
	m.repeat.Distortion = real.Distortion
	c, phase := m.correctionsFor(p)
	gains := Cost{GainR, GainW, GainD}
	if m.lastOffset = 0; p.Key {
		gains = Cost{1, 1, 1}
	} else if m.lastOffset = p.offset(); p.variance > 0 {
		left := min(max((variance-p.StillDistortion)/p.variance, 1e-3), 1)
		if m.compensated == 0 {
			m.compensated = left
		}
		m.compensated *= math.Pow(left/m.compensated, Rho)
		*p = m.look(&p.Outlook, p.macroblocks)
	}
	raw := p.laplacian(p.QP(base))
	c.bits.learn(phase, raw.Bits, real.Bits, gains.Bits)
	c.work.learn(phase, raw.Work, real.Work, gains.Work)
	c.distortion.learn(phase, raw.Distortion, real.Distortion-p.StillDistortion, gains.Distortion)
}
