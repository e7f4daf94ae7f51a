package power

import (
	"math"

	"deercamd/dvfs"
	"deercamd/internal/power/clock"
	"deercamd/internal/power/deployment"
	"deercamd/internal/power/heat"
	"deercamd/internal/power/segment"
)

const joulesPerWh = 3600

// Controller joins the levels. It is not safe for concurrent use.
type Controller struct {
	config Config
	ladder []segment.Rung

	// budget is nil without a capacity, and heat without a limit.
	budget  *deployment.Budget
	heat    *heat.Model
	planner *segment.Planner
	clock   *clock.Clock
	ceiling ceiling
	link    link
	outlay  outlay
	demand  demand

	goal   segment.Goal
	prices segment.Prices
	// maxWatts is what heat allows the processor above idle.
	maxWatts float64
	// The last step's results.
	rung     segment.Rung
	choice   segment.Choice
	decision Decision
}

// New goes on from what was learned. Whatever of that is damaged, or belongs to
// another board, picture or battery, is ignored.
func New(config Config, learned State) *Controller {
	config.Threads = max(config.Threads, 1)
	if !(config.CapacityWh > 0) {
		config.CapacityWh = 0
	}
	learned = learned.under(config)
	clocks := config.Clocks
	if len(clocks) == 0 {
		rates := config.Profile.Frequencies()
		clocks = rates[len(rates)-1:]
	}
	board := config.Profile.OnClocks(config.Clocks)
	c := &Controller{
		config: config, ladder: segment.Ladder(), maxWatts: math.Inf(1),
		planner: segment.New(config.Profile.Settings(), config.Format, learned.Segment),
		clock:   clock.New(config.Profile, clocks, config.Threads),
		ceiling: newCeiling(config.Effort), link: learned.Link, outlay: learned.Outlay,
		goal:     segment.Goal{Effort: config.Effort, Thrifty: config.Target.Quality != 0 || !config.Until.IsZero()},
		prices:   segment.Prices{Processor: func(work float64) float64 { return board.Watts(work, config.Threads) }},
		decision: Decision{Target: config.Target, Setting: segment.Setting{Effort: config.Effort, FrameDivisor: 1}, Awake: true},
	}
	c.clock.Restore(learned.Clock)
	if config.MaxCelsius > 0 {
		c.heat = heat.New(config.MaxCelsius, learned.Heat)
	}
	if config.CapacityWh > 0 {
		c.budget = deployment.New(deployment.Config{
			Capacity: config.CapacityWh * joulesPerWh, Reserve: config.ReservePercent / 100, Until: config.Until, Idle: config.Profile.Idle,
		}, learned.Deployment)
	}
	return c
}

// Step takes in what has happened, and decides what happens next.
func (c *Controller) Step(o Observation) Decision {
	seconds := max(o.Elapsed.Seconds(), 0)
	c.planner.Observe(o.Recorded)
	c.clock.Observe(o.Period)
	draw := c.account(o, seconds)
	c.prices.Bit = c.link.price(c.config, o.StoreUsed)

	percent := math.NaN()
	if o.Battery != nil {
		percent = o.Battery.Percent
	}
	if !c.plansForDate() {
		c.goal.Effort = c.ceiling.observe(seconds, percent)
	}
	c.followHeat(o.Celsius, seconds, draw)
	awake := true
	if c.budget != nil {
		c.followBudget(o, seconds, percent, draw)
		c.rung, awake = c.ladder[c.budget.Rung()], c.budget.Awake()
	} else {
		c.rung = c.ladder[0]
	}
	c.decide(awake)
	return c.decision
}

// plansForDate is false where effort follows the charge instead.
func (c *Controller) plansForDate() bool {
	return c.budget != nil && !c.config.Until.IsZero()
}

// draw is the modelled watts above idle in one step.
type draw struct {
	camera, processor, radio float64
}

// account models the last step's draw, and learns from it.
func (c *Controller) account(o Observation, seconds float64) (d draw) {
	if seconds == 0 {
		return d
	}
	// A period may leave out a suspend.
	d.processor = c.clock.Watts(o.Period) * min(quantity(o.Period.Seconds)/seconds, 1)
	if c.decision.Awake {
		d.camera = c.config.Profile.Camera
		c.outlay.observe(seconds, d.processor)
	}
	// An upload may be reported only when it has ended, and so outlast the step.
	radio := c.config.Profile.Radio * max(o.Sending.Seconds(), 0)
	c.link.observe(seconds, radio, 8*float64(max(o.SentBytes, 0)), quantity(o.Recorded.Bits))
	d.radio = radio / seconds
	return d
}

func (c *Controller) followHeat(reading *float64, seconds float64, d draw) {
	if c.heat == nil {
		return
	}
	celsius := math.NaN()
	if reading != nil {
		celsius = *reading
	}
	board := c.config.Profile
	others := board.Idle + d.camera + min(d.radio, board.Radio)
	c.heat.Observe(seconds, celsius, others+d.processor)
	c.maxWatts = max(c.heat.Allowance()-others, 0)
}

func (c *Controller) followBudget(o Observation, seconds, percent float64, d draw) {
	seen := deployment.Observation{
		Seconds: seconds, Now: o.Now, Trusted: o.NowTrusted, Percent: percent, Charging: o.Battery != nil && o.Battery.Charging,
		Active: (d.camera + d.processor + d.radio) * seconds,
	}
	if o.Recorded.Frames > 0 {
		seen.Recorded, seen.Activity = o.Recorded.Seconds, c.planner.Activity()
	}
	c.budget.Observe(seen)
	if renewed := c.renewDemand(seconds); renewed || c.budget.Due() {
		c.review()
	}
}

func (c *Controller) decide(awake bool) {
	work := 0.0
	if awake {
		c.choice = c.planner.Choose(c.goal, c.rung, c.prices, c.clock.Capacity(c.maxWatts))
		c.decision.Target = c.config.Target.Lowered(c.rung.QualityDrop)
		c.decision.Setting, c.decision.Power, work = c.choice.Setting, c.choice.Power, c.choice.Work
	}
	c.decision.Awake, c.decision.FrameLimit = awake, math.Inf(1)
	if rate := c.clock.Choose(work, c.maxWatts); len(c.config.Clocks) > 0 {
		c.decision.Clock, c.decision.FrameLimit = rate, c.clock.FrameLimit(rate)
	}
}

// Hurry takes the predicted work of a frame that is above the decision's
// FrameLimit, and returns the clock rate to code it at.
func (c *Controller) Hurry(frameWork float64) dvfs.Frequency {
	if len(c.config.Clocks) > 0 {
		c.decision.Clock = c.clock.Hurry(frameWork, c.maxWatts)
	}
	return c.decision.Clock
}

// quantity turns what cannot be one into 0.
func quantity(x float64) float64 {
	if x > 0 && x < 1e18 {
		return x
	}
	return 0
}
