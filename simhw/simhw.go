// Package simhw emulates the devices of a rig, so that the whole loop runs
// with no hardware. It meets the executive only as a real device would, and
// can misbehave as one might.
//
// The emulated device is a notional test double: a threshold and a counter.
// It actuates each time the stimulus rises to 1, or starts there.
package simhw

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/textfile"
)

// Options change how the devices behave. The zero value gives faultless ones.
type Options struct {
	Seed    uint64
	Miss    float64  // the chance that a rise of the stimulus does not actuate
	Faults  []string // kinds to inject, of those that FaultKinds lists
	Share   float64  // of the encounters, each of which then gets one fault
	Within  int      // a fault comes in one of so many frames after an encounter's first; zero means 20
	Unpaced bool     // answer at once, whatever the baud rate
	// Events, unless nil, hears what the devices do, one call at a time.
	Events func(Event)
	// Logic, unless nil, works out the devices' answers.
	Logic Logic
}

// Logic is what devices compute, in place of the threshold and the counter or beside them.
type Logic interface {
	// Step takes a frame of an encounter to the rig's device at this place. It may change the answer, which has the echoes
	// already. begins says that the encounter is new, and fresh that the frame is no repeat. Devices call it at the same time.
	Step(device int, begins, fresh bool, in, out []float64) error
}

// An Event is something that a device has done.
type Event struct {
	Event      string `json:"event"` // ready, fault, replug, total or safe
	Device     string `json:"device"`
	Encounter  uint64 `json:"encounter"`
	At         int64  `json:"ns"`                 // on CLOCK_MONOTONIC
	Kind       string `json:"kind,omitempty"`     // of a fault
	Actuations uint64 `json:"actuations"`         // in the encounter so far
	Why        string `json:"why,omitempty"`      // it went safe: told or timeout
	Fresh      int64  `json:"fresh_ns,omitempty"` // when it last saw a new sequence
}

// An Emulator has the devices' ends of a rig open.
type Emulator struct{ boards []*board }

// Open makes or opens each device's port or segment. An executive may start once it returns.
func Open(rig *drivers.Rig, o Options) (*Emulator, error) {
	for _, kind := range o.Faults {
		if !slices.Contains(FaultKinds(), kind) {
			return nil, fmt.Errorf("unknown fault %q%s", kind, textfile.Suggest(kind, FaultKinds()))
		}
	}
	var mu sync.Mutex
	events := o.Events
	o.Events = func(e Event) {
		mu.Lock()
		defer mu.Unlock()
		if events != nil {
			events(e)
		}
	}
	e := &Emulator{}
	for i, d := range rig.Devices {
		link, err := d.Emulate()
		if err != nil {
			for _, b := range e.boards {
				b.unplug()
			}
			return nil, err
		}
		stream := func(n int) *rand.Rand { return rand.New(rand.NewPCG(o.Seed, uint64(2*i+n))) }
		e.boards = append(e.boards, newBoard(d, link, o, stream(0), stream(1)))
		e.boards[i].place = i
	}
	return e, nil
}

// Run stands in for every device until ctx ends or one of them fails, and then closes them.
func (e *Emulator) Run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	errs := make([]error, len(e.boards))
	var running sync.WaitGroup
	for i, b := range e.boards {
		running.Go(func() {
			defer cancel()
			errs[i] = b.serve(ctx)
		})
	}
	running.Wait()
	return errors.Join(errs...)
}

func now() time.Duration { return host.Now() }
