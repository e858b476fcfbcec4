package fedpro

import (
	"math"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/internal/served"
)

// A clock turns a client's nanoseconds into the federation's exact times, and back. Times are
// rounded up, and never so that a call that is lawful in nanoseconds becomes unlawful.
type clock struct {
	served.Scale
	regulating bool
	// Each of these is kept both ways. The time is that of the open request, or else of the latest grant.
	time, lookahead           hla.Time
	exactTime, exactLookahead hla.Time
}

func (c *clock) read(m message, field number) hla.Time { return c.Nanos(m.time(field, c.Scale)) }

func (c *clock) granted(kind hla.Kind, exact hla.Time) hla.Callback {
	c.time, c.exactTime = c.Nanos(exact), exact
	cb := hla.Callback{Kind: kind, Time: c.time}
	if kind == hla.RegulationOn {
		c.regulating = true
		if !c.Float && c.Unit > 1 {
			cb.Step = c.Unit
		}
	}
	return cb
}

// request returns the exact time to ask for.
func (c *clock) request(to hla.Time) hla.Time {
	if to < c.time {
		return c.Exact(max(to-max(c.Unit-1, 0), 0)) // for the RTI to refuse
	}
	c.time, c.exactTime = to, max(c.Exact(to), c.exactTime)
	return c.exactTime
}

// stamp returns the exact time of a message.
func (c *clock) stamp(at hla.Time) hla.Time {
	if c.regulating && at-c.lookahead >= c.time {
		return max(c.Exact(at), c.Add(c.exactTime, c.exactLookahead))
	}
	return c.Exact(at)
}

func (f *federate) EnableTimeRegulation(lookahead hla.Time) error {
	exact := f.clock.Exact(lookahead)
	if f.clock.Float && lookahead > 0 { // a little less, so that rounding seldom has to raise a timestamp
		exact = hla.Time(math.Float64bits((float64(lookahead) - 0.25) / 1e9))
	}
	err := f.do(doEnableRegulation, message{}.withTime(1, exact))
	if err == nil {
		f.clock.lookahead, f.clock.exactLookahead = lookahead, exact
	}
	return err
}

func (f *federate) DisableTimeRegulation() error {
	err := f.do(doDisableRegulation, nil)
	f.clock.regulating = f.clock.regulating && err != nil
	return err
}

func (f *federate) EnableTimeConstrained() error      { return f.do(doEnableConstrained, nil) }
func (f *federate) EnableAsynchronousDelivery() error { return f.do(doEnableAsynchronous, nil) }

func (f *federate) TimeAdvanceRequest(to hla.Time) error {
	return f.post(doTimeAdvance, f.arguments.withTime(1, f.clock.request(to)))
}

func (f *federate) NextMessageRequest(to hla.Time) error {
	return f.post(doNextMessage, f.arguments.withTime(1, f.clock.request(to)))
}

func (f *federate) QueryGALT() (hla.Time, bool, error) {
	answer, err := f.call(doQueryGALT, nil)
	return f.clock.read(answer.get(1), 2), answer.get(1).int(1) != 0, err
}
