package station

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/aligned"
	"github.com/tidelock/tidelock/internal/base/expression"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/rtexec/control"
)

// starvedAfter is how long a frame may lie in the journal before its reader asks for a higher priority.
const starvedAfter = 500 * time.Millisecond

// Present is the latest that the journal has told.
type Present struct {
	Encounter int
	Time      time.Duration // since that began
	Values    []float64     // nil before the first frame
	Devices   []DeviceCounters
	Pending   bool            // the operator has set or released a signal since that frame
	Set       map[int]float64 // by place, the values that the operator holds
}

// DeviceCounters are one device's.
type DeviceCounters struct {
	Device string `json:"device"`
	drivers.Counters
}

// present keeps that for readers who must not hold the journal's up.
type present struct {
	latest         control.Entry // the last frame, whose values stay in the journal's entry until the next
	unpublished    int           // frames since
	watchers       []*watcher    // under the lock for reading the journal
	obeyed, before int64         // overrides in all, and ahead of the last frame
	shown          aligned.Int64 // those ahead of the frame that is published

	mu sync.Mutex
	Present
}

// notePresent looks at an entry, and reports whether it is one for the log.
func (s *Station) notePresent(e *control.Entry) bool {
	p := &s.present
	switch {
	case e.Kind == control.Frame:
		p.latest.Encounter, p.latest.Frame, p.latest.Values, p.before = e.Encounter, e.Frame, e.Values, p.obeyed
		if p.unpublished == 0 && !s.Lockstep && !s.favoured && e.Start > 0 && host.Now()-e.Start > starvedAfter {
			s.favoured = true
			host.Favour()
		}
		for _, w := range p.watchers {
			w.take(&p.latest, s.Frame)
		}
		if p.unpublished++; p.unpublished == 4096 {
			s.publishPresent()
		}
	case e.Kind == control.Obeyed && (e.Number == int64(control.SetOutput) || e.Number == int64(control.ReleaseOutput)):
		p.obeyed++
	case e.Kind == control.Counted && len(e.Text) == countersSize*len(s.Rig.Devices):
		devices := make([]DeviceCounters, len(s.Rig.Devices))
		for i, d := range s.Rig.Devices {
			devices[i].Device = d.Name
			copy(bytesOf(&devices[i].Counters), e.Text[i*countersSize:])
		}
		p.mu.Lock()
		p.Devices = devices
		p.mu.Unlock()
	}
	return e.Kind != control.Counted
}

func (s *Station) publishPresent() {
	p := &s.present
	if p.unpublished > 0 && len(p.latest.Values) == len(s.Signals) {
		p.mu.Lock()
		p.Encounter, p.Time, p.Values = int(p.latest.Encounter), time.Duration(p.latest.Frame)*s.Frame, append(p.Values[:0], p.latest.Values...)
		p.mu.Unlock()
		p.shown.Store(p.before)
	}
	p.unpublished = 0
}

// Settle returns once whatever has been counted of the journal also shows in Present.
func (s *Station) Settle() {
	s.reading.Lock()
	defer s.reading.Unlock()
	s.publishPresent()
}

// Present may be called from any goroutine.
func (s *Station) Present() Present {
	pending := s.present.shown.Load() < s.overridesTold.Load()
	s.present.mu.Lock()
	p := s.present.Present
	p.Pending = pending
	p.Values, p.Set = slices.Clone(p.Values), map[int]float64{}
	s.present.mu.Unlock()
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, m := range s.commands {
		if m.Kind == control.SetOutput {
			p.Set[int(m.Object)] = math.Float64frombits(binary.BigEndian.Uint64(m.Values.Get(control.Value)))
		}
	}
	return p
}

// A watcher looks at every frame, until a condition holds or its time is up.
type watcher struct {
	machine expression.Machine
	values  []float64
	holds   float64
	left    time.Duration
	outcome Awaited
	done    chan struct{}
}

// Awaited is how a wait has ended.
type Awaited struct {
	Held bool    `json:"held"`
	Time float64 `json:"time_s"` // of the frame in which it did, or of the last that was looked at
}

func (w *watcher) take(frame *control.Entry, period time.Duration) {
	if w.outcome.Held || w.left < 0 || len(frame.Values) != len(w.values) {
		return
	}
	copy(w.values, frame.Values)
	w.machine.Step(frame.Frame, period)
	w.left -= period
	w.outcome = Awaited{expression.True(w.holds), (time.Duration(frame.Frame) * period).Seconds()}
	if w.outcome.Held || w.left < 0 {
		close(w.done)
	}
}

// Await holds a condition against the latest frame, and against each that follows within this much
// logical time.
func (s *Station) Await(ctx context.Context, condition string, within time.Duration) (Awaited, error) {
	w := &watcher{values: make([]float64, len(s.Signals)), left: within, done: make(chan struct{})}
	names := s.Signals.Names()
	n, err := expression.Parse(condition, func(name string) bool { return slices.Contains(names, name) })
	if err == nil && n.Remembers() {
		err = errors.New("a wait looks at one frame at a time: give what remembers a name under signals")
	}
	w.machine.Find = func(name string) (*float64, error) {
		place, err := s.Signals.Place(name)
		if err != nil {
			return nil, err
		}
		return &w.values[place], nil
	}
	if err == nil {
		err = w.machine.Compile(n, &w.holds, "")
	}
	if err != nil {
		return Awaited{}, err
	}
	p := &s.present
	s.reading.Lock()
	if p.latest.Values != nil {
		w.take(&p.latest, s.Frame)
	}
	p.watchers = append(p.watchers, w)
	s.reading.Unlock()
	if within > 0 {
		select {
		case <-w.done:
		case <-s.ended:
			err = ErrEnded
		case <-ctx.Done():
		}
	}
	s.reading.Lock()
	defer s.reading.Unlock()
	p.watchers = slices.DeleteFunc(p.watchers, func(other *watcher) bool { return other == w })
	if w.outcome.Held || w.left < 0 {
		return w.outcome, nil
	}
	return w.outcome, cmp.Or(err, context.Cause(ctx))
}
