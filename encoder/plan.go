package encoder

import (
	"math/bits"
)

// plan is what is decided for a picture before its macroblocks are coded.
type plan struct {
	key bool
	// number counts pictures.
	number uint32
	// qp is for macroblocks that keep changing, and backgroundQP for those
	// that many pictures will reuse. settleQP is for those that came to rest.
	qp, backgroundQP, settleQP int
	still                      stillLimits
	// zeroError is the squared error up to which a macroblock is forced to zero.
	zeroError int
}

// Offsets from the base QP.
const (
	keyOffset        = -3
	backgroundOffset = -6
	// settleOffset is from backgroundQP.
	settleOffset = 2
)

// cascade is the QP offset of P pictures, in turn. Spending on one picture in
// four, which the next three inherit, beats spending evenly.
var cascade = [...]int{0, 2, 1, 2}

// While fewer than one macroblock in sparse is being written, the cascade
// rests: what moves then is probably a small animal, and cheap to code well.
const sparse = 16

// settleAfter is how many pictures a macroblock must stay still before what
// moved through it is cleared away.
const settleAfter = 8

func (e *Encoder) makePlan(key bool) plan {
	base, offset := e.config.Settings.QP, cascade[e.cadence.picturesSinceKey%len(cascade)]
	// A step under 4.5 deviations of the noise would mostly record the noise.
	background := e.quantisers.At(base + backgroundOffset).QP
	for background < base-1 && 2*e.quantisers.At(background).Step < 9*e.survey.grain {
		background++
	}
	switch {
	case key:
		offset = max(keyOffset, background-base)
	case sparse*e.written < e.pictures.Columns*e.pictures.Rows:
		offset = 0
	}
	q := e.quantisers.At(base + offset)
	return plan{
		key: key, number: e.cadence.pictures,
		qp: q.QP, backgroundQP: background, settleQP: background + settleOffset,
		still:     newStillLimits(e.quantisers.At(base), q, e.tools.stillBits, e.survey.noise),
		zeroError: e.zeroRank.bound(e.tools.zeroShare, q),
	}
}

// qpAfter returns the QP of a macroblock that has not changed for so many
// pictures. What has lasted is likely to last again, so from 8 pictures on,
// each doubling earns a finer quantiser.
func (p *plan) qpAfter(rest uint32) int {
	if p.key && rest >= 4 {
		return p.backgroundQP
	}
	return max(p.qp-2*bits.Len32(rest>>3), p.backgroundQP)
}
