package segment

import "math"

const (
	// worthChanging is the share of its power that a change of setting must
	// save, and headroom the share of a limit that a better setting must leave
	// free. They keep a scene on the edge from swinging between two.
	worthChanging = 0.03
	headroom      = 0.15
)

// option is a setting's cost for one need, per second.
type option struct {
	setting           Setting
	work, bits, watts float64
	loss              float64
}

// menu is every setting that a goal allows, the highest effort first.
type menu struct {
	options [2*maxEntries + 1]option
	count   int
}

// lowered returns the factors of so many dB less quality.
func (c *Class) lowered(dB float64) Entry {
	return Entry{Work: math.Pow(c.WorkPerDB, dB), Bits: math.Pow(c.BitsPerDB, dB)}
}

func (p *Planner) fill(m *menu, need Need, g Goal, r Rung, prices Prices) {
	class := &p.table.Classes[p.table.ClassOf(need.Motion)]
	factors, perSecond := class.lowered(r.QualityDrop), p.macroblocks*p.frameRate
	m.count = 0
	add := func(s Setting, work, bits, loss float64) {
		work, bits = work*factors.Work*need.Work*perSecond, bits*factors.Bits*need.Bits*perSecond
		m.options[m.count] = option{s, work, bits, prices.Processor(work) + prices.Bit*bits, loss}
		m.count++
	}
	top := class.at(Setting{Effort: g.Effort, FrameDivisor: 1})
	add(top.Setting(), top.Work, top.Bits, 0)
	for i := len(class.Efforts) - 1; i >= 0; i-- {
		if e := &class.Efforts[i]; e.Effort < g.Effort {
			add(e.Setting(), e.Work, e.Bits, 0)
		}
	}
	for _, e := range class.Savings {
		add(e.Setting(), e.Work*class.Efforts[0].Work, e.Bits*class.Efforts[0].Bits, e.Loss)
	}
}

// pick returns the best option on a rung. If that does more work than the
// limit, it returns the one with the least distortion within it.
func (m *menu) pick(g Goal, r Rung, workLimit float64, present Setting) (o *option, limited bool) {
	options := m.options[:m.count]
	// He's (9): the target quality for the least energy.
	o = best(options, g, present, func(o *option) bool { return o.loss == 0 })
	// Liang's (5.8): the least distortion for the power.
	if r.share < 1 {
		allowed := func(o *option) bool { return o.setting.FrameDivisor <= r.divisor }
		watts := r.share * o.watts
		o = best(options, g, present, func(o *option) bool { return allowed(o) && o.fits(o.watts, watts, present) })
		if o == nil {
			o = least(options, present, allowed, func(o *option) float64 { return o.watts })
		}
	}
	if o.fits(o.work, workLimit, present) {
		return o, false
	}
	wanted := o
	o = best(options, g, present, func(o *option) bool { return o.work <= wanted.work && o.fits(o.work, workLimit, present) })
	if o == nil {
		o = least(options, present, func(*option) bool { return true }, func(o *option) float64 { return o.work })
	}
	return o, true
}

// fits compares a cost with a limit, more strictly for a change.
func (o *option) fits(cost, limit float64, present Setting) bool {
	if o.setting != present && present != (Setting{}) {
		limit *= 1 - headroom
	}
	return cost <= limit
}

// best returns the allowed option that loses least; of those the thriftiest, or
// else the highest effort. It is nil if none is allowed.
func best(options []option, g Goal, present Setting, allowed func(*option) bool) *option {
	var first *option
	for i := range options {
		if o := &options[i]; allowed(o) && (first == nil || o.loss < first.loss) {
			first = o
		}
	}
	if first == nil || !g.Thrifty {
		return first
	}
	return least(options, present, func(o *option) bool { return o.loss == first.loss && allowed(o) }, func(o *option) float64 { return o.watts })
}

// least returns the allowed option of least cost, or the present one if that
// is nearly as good.
func least(options []option, present Setting, allowed func(*option) bool, cost func(*option) float64) (winner *option) {
	lowest := 0.0
	for i := range options {
		o := &options[i]
		if !allowed(o) {
			continue
		}
		c := cost(o)
		if o.setting == present {
			c *= 1 - worthChanging
		}
		if winner == nil || c < lowest {
			winner, lowest = o, c
		}
	}
	return winner
}
