package direct

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/internal/base/aligned"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// stepPoll is how often the journal is emptied while a script waits for its frames.
const stepPoll = 30 * time.Microsecond

// abortedWords are those of an encounter's abort, which readers of the log do not count as a fault.
const abortedWords = "aborted by the operator"

// An operator is the state that commands change. The session's own goroutine empties the journal for them.
type operator struct {
	commanding sync.Mutex // one command at a time, apart from the wait of a step
	frozen     atomic.Bool
	allowed    aligned.Int64 // the frames that may have run in all, while it is frozen
	speed      aligned.Float64
	number     aligned.Int64 // of the latest case
	stamp      aligned.Duration
	playing    atomic.Bool
	over       atomic.Bool // the last case has ended
	aborted    aligned.Int64
	overridden []string

	wake    chan struct{} // the session looks again
	stepped chan struct{} // the session has looked
	ended   chan struct{}
}

func (o *operator) init(c *Config) {
	o.wake, o.stepped, o.ended = make(chan struct{}, 1), make(chan struct{}, 1), make(chan struct{})
	o.speed.Store(cmp.Or(c.Station.Speed, 1))
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Status may be called from any goroutine.
func (s *Session) Status() station.Status {
	status := station.Status{
		Playing: s.playing.Load(), Handover: s.number.Load(), Frames: s.Meter.Frames.Load(), Overruns: s.Meter.Overruns.Load(),
		Executive: control.State(s.Meter.State.Load()), Frozen: s.frozen.Load(), Speed: s.speed.Load(),
	}
	if p := s.station.Present(); int64(p.Encounter) == status.Handover {
		status.Played = p.Time
	}
	status.Start = s.stamp.Load()
	status.Simulated = status.Start + status.Played
	return status
}

// Hardware returns the session's station.
func (s *Session) Hardware() *station.Station { return s.station }

// FreshenLog has the latest frames reach the log's file soon.
func (s *Session) FreshenLog() { s.Log.Freshen() }

// Operate carries out a command, logs it, and returns it with its time. It may be called from any goroutine.
func (s *Session) Operate(ctx context.Context, c runlog.Command) (_ runlog.Command, err error) {
	if c.Action == "step" {
		c.Value, err = s.step(ctx, c.Value)
		c.Time = s.Status().Simulated
		return c, err
	}
	s.commanding.Lock()
	defer s.commanding.Unlock()
	select {
	case <-s.ended:
		return c, station.ErrEnded
	default:
	}
	switch c.Action {
	case "freeze":
		err = s.freeze(ctx)
	case "resume":
		if err = s.station.Tell(control.Resume, 0, 0); err == nil {
			s.frozen.Store(false)
			signal(s.wake)
		}
	case "speed":
		if err = station.CheckSpeed(c.Value); err == nil {
			err = s.station.Tell(control.SetSpeed, 0, c.Value)
			s.speed.Store(c.Value)
		}
	case "constant":
		c.Action, c.Device, c.Signal = "set", "", s.fieldName(c)
		fallthrough
	case "set", "release":
		err = s.override(ctx, c)
	case "abort":
		if !s.playing.Load() {
			return c, errors.New("no case is running")
		}
		s.aborted.Store(s.number.Load())
		signal(s.wake)
	default:
		err = fmt.Errorf("a test takes no action %q (known: freeze, resume, step, speed, set, release, abort)", c.Action)
	}
	if c.Time = s.Status().Simulated; err != nil {
		return c, err
	}
	return c, s.Log.Write(runlog.TopicOperator, c.Time, c)
}

// fieldName returns the name of the sent field that a command means.
func (s *Session) fieldName(c runlog.Command) string {
	if place := s.Run.Signals.Find(c.Device, c.Signal, false); place >= 0 {
		return s.Run.Signals.Names()[place]
	}
	return c.Signal
}

func (s *Session) override(ctx context.Context, c runlog.Command) error {
	place, err := s.station.Settable(c.Signal)
	if err != nil {
		return err
	}
	if s.over.Load() {
		return station.ErrEnded
	}
	if c.Action == "set" && !slices.Contains(s.overridden, c.Signal) {
		s.overridden = append(s.overridden, c.Signal)
	}
	return s.station.Override(ctx, place, c.Value, c.Action == "set", func() bool { return !s.frozen.Load() && !s.over.Load() })
}

// freeze returns once the last frame before the halt is known.
func (s *Session) freeze(ctx context.Context) error {
	if s.frozen.Load() && !s.stepping() {
		return nil
	}
	before := s.Meter.Frozen.Load()
	s.allowed.Store(0)
	s.frozen.Store(true)
	if err := s.station.Tell(control.Freeze, 0, 0); err != nil || !s.playing.Load() {
		return err
	}
	return station.Acknowledged(ctx, s.ended, func() bool { // a case that has begun runs its first frame anyway
		return !s.playing.Load() || s.Meter.Frozen.Load() > before && int64(s.station.Present().Encounter) == s.number.Load()
	})
}

// step lets so many frames run, and returns how many did before the last case ended.
func (s *Session) step(ctx context.Context, frames float64) (float64, error) {
	if frames != math.Trunc(frames) || frames < 1 || frames > 1e9 {
		return 0, errors.New("a step is a whole number of frames, from 1 to a billion")
	}
	s.commanding.Lock()
	err := s.freeze(ctx)
	before := s.Meter.Frames.Load()
	if err == nil && s.over.Load() {
		err = station.ErrEnded
	} else if err == nil {
		err = s.station.Tell(control.Step, int(frames), 0)
		s.allowed.Store(before + int64(frames))
	}
	s.commanding.Unlock()
	for signal(s.wake); err == nil; {
		select {
		case <-s.stepped:
		case <-s.ended:
			err = station.ErrEnded
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
		if !s.stepping() {
			break
		}
	}
	s.station.Settle()
	return float64(s.Meter.Frames.Load() - before), err
}

func (s *Session) stepping() bool {
	return s.frozen.Load() && !s.over.Load() && s.Meter.Frames.Load() < s.allowed.Load()
}

// pause waits until there may be more in the journal, or something to do for the operator.
func (s *Session) pause(ctx context.Context, tick <-chan time.Time) error {
	if signal(s.stepped); s.stepping() && s.Run.Lockstep {
		host.SleepUntil(host.Now() + stepPoll)
		return context.Cause(ctx)
	}
	select {
	case <-s.station.Ready():
	case <-s.wake:
	case <-tick:
	case <-ctx.Done():
	}
	return context.Cause(ctx)
}

// hold waits between two cases, or after the last, for as long as the run is frozen.
func (s *Session) hold(ctx context.Context) error {
	tick := time.NewTicker(station.DrainEvery)
	defer tick.Stop()
	for s.frozen.Load() && !s.stepping() {
		var report control.Message
		_, err := s.station.Receive(&report)
		if err = cmp.Or(s.station.Drain(s.entry), s.station.Died(), err); err != nil {
			return err
		}
		if err := s.pause(ctx, tick.C); err != nil {
			return err
		}
	}
	return nil
}

// Linger lets the operator look at a frozen run whose last case has ended, until it is resumed.
func (s *Session) Linger(ctx context.Context) {
	s.over.Store(true)
	_ = s.hold(ctx) // the cases are over, whatever happens now
}
