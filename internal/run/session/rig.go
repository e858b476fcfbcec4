package session

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/internal/base/aligned"
	"github.com/tidelock/tidelock/internal/base/fom"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A rigEnd is a session's end of one rig. Each rig has a federation of its own, with one bridge in it.
type rigEnd struct {
	session    *Session
	config     station.Config
	federation federation.Config
	suffix     string // of its federates' names in the log
	runlog.Rig

	station   *station.Station // nil with a remote bridge
	members   *members
	remote    *rigReport // of a remote bridge
	ownBridge ownBridge
	watching  sync.Mutex // keeps watch from the meter, for another reader during the run

	meter     station.Meter
	checks    rigChecks
	detected  aligned.Duration // when the rig was last asked for, on the wall clock
	handover  stats.Histogram
	totals    results.Hardware // that a remote bridge has measured
	use       results.RigUse
	inARow    int    // faults
	lastFault string // and the cause of the latest

	// The log has one handover after the other, in the order in which the run needs them. So the records of one
	// that is played ahead are held back until then. The rig counts its own handovers, and the log the run's.
	mu        sync.Mutex
	numbers   []uint32 // the run's for each of the rig's, from the first; nil for the only rig
	ahead     uint32   // the rig's number of the handover that it is playing ahead
	held      map[uint32][]heldRecord
	repeating bool  // the handover counts in nothing but the repeats
	places    []int // of its signals among the log's; nil for the only rig
	values    []float64
}

// A heldRecord is a message of the federation, or else an entry of the journal.
type heldRecord struct {
	message *runlog.Message
	entry   control.Entry
}

// watch empties the journal until ctx ends, the log fails or a process dies.
func (r *rigEnd) watch(ctx context.Context) error {
	every := station.DrainEvery
	if r.station.Lockstep { // each turn of ours may stop the frames, so there are fewer and longer ones
		every *= 4
	}
	tick := time.NewTicker(every)
	defer tick.Stop()
	for {
		r.watching.Lock()
		err := cmp.Or(r.drain(), r.station.Died())
		if r.watching.Unlock(); err != nil {
			return err
		}
		select {
		case <-tick.C:
		case <-ctx.Done():
			return nil
		}
	}
}

func (r *rigEnd) drain() error { return r.station.Drain(r.entry) }

// message takes what a federate has heard or done.
func (r *rigEnd) message(m runlog.Message) {
	if m.What == runlog.Sent && m.Class == fom.EncounterDetected && m.Stamp != nil && m.Values[fom.Encounter] != nil {
		r.detected.Store(m.Wall)
	}
	r.session.noteInput(m)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ahead == 0 {
		_ = r.session.log.Write(runlog.TopicFederation, m.Now, m) // the error stays, for the next event or frame
		return
	}
	kept := m
	kept.Values = make(map[string][]byte, len(m.Values))
	for name, value := range m.Values {
		kept.Values[name] = slices.Clone(value)
	}
	r.held[r.ahead] = append(r.held[r.ahead], heldRecord{message: &kept})
}

// entry takes one of the executive's journal, which has one reader at a time.
func (r *rigEnd) entry(e *control.Entry) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if e.Kind == control.Frame && e.Frame == 0 && !r.repeating {
		r.handover.Add(e.Start - r.detected.Load())
	}
	waitsFor := cmp.Or(r.ahead, e.Encounter)
	if _, waits := r.held[waitsFor]; !waits {
		return r.logEntry(*e)
	}
	kept := *e
	kept.Values, kept.Text = slices.Clone(e.Values), slices.Clone(e.Text)
	r.held[waitsFor] = append(r.held[waitsFor], heldRecord{entry: kept})
	return nil
}

// logEntry counts and logs an entry, with the run's number and the run's signals. The caller holds the lock.
func (r *rigEnd) logEntry(e control.Entry) error {
	s := r.session
	if n := int(e.Encounter); 0 < n && n <= len(r.numbers) {
		e.Encounter = r.numbers[n-1]
	}
	if !r.repeating || e.Kind == control.Entered {
		r.meter.Take(&e, s.Warner)
	}
	if e.Kind != control.Frame {
		return s.log.Entry(&e)
	}
	if len(e.Values) == len(r.station.Signals) {
		r.checks.frame(&e)
	}
	if !r.repeating {
		s.meter.simulated.Store(e.Time - s.meter.shift.Load())
	}
	if r.places != nil && len(r.places) == len(e.Values) {
		for i, place := range r.places {
			r.values[place] = e.Values[i]
		}
		e.Values = r.values
	}
	return s.log.Entry(&e)
}

// share prepares the rig for a log that has other rigs in it too.
func (r *rigEnd) share(run *runlog.Run) {
	r.numbers, r.held = []uint32{}, map[uint32][]heldRecord{}
	r.places, r.values = run.Places(r.Rig), slices.Repeat([]float64{math.NaN()}, len(run.Signals))
}

// begin readies the rig for a handover. Before a retry it gives a device time
// to come back: 10 ms at first, and twice as long each time.
func (r *rigEnd) begin(ctx context.Context, h encounter.Handover) (err error) {
	if r.inARow > 0 && r.session.Scenario.OnFault == scenario.Retry {
		select {
		case <-time.After(5 * time.Millisecond << min(r.inARow, 10)):
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	if r.station != nil && err == nil {
		err = errors.Join(r.station.Recover(ctx, r.entry), r.reviveBridge(ctx))
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.repeating, r.ahead = h.Repeat, uint32(h.Ahead); r.ahead > 0 {
		r.held[r.ahead] = nil
	}
	if r.numbers != nil {
		r.numbers = append(r.numbers, uint32(h.Number))
	}
	return err
}

// end takes what is left of a handover's frames.
func (r *rigEnd) end(h encounter.Handover) {
	if r.station != nil {
		_ = r.drain() // the watcher reports a damaged journal, and the log's error stays
	}
	if r.inARow++; h.Failed() && !h.Repeat {
		r.lastFault = h.Fault
	} else {
		r.inARow = 0
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.repeating, r.ahead = false, 0
}

// playsAhead hears of the beginning and the end of a handover that the run has yet to need.
func (r *rigEnd) playsAhead(ctx context.Context, h encounter.Handover) error {
	if h.Play == nil && h.Fault == "" {
		return r.begin(ctx, h)
	}
	r.end(h)
	return nil
}

// logHeld writes the records of a handover that was played ahead, once it has its number in the run.
func (r *rigEnd) logHeld(h encounter.Handover) (err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.numbers[h.Ahead-1] = uint32(h.Number)
	for _, record := range r.held[uint32(h.Ahead)] {
		if m := record.message; m != nil {
			err = r.session.log.Write(runlog.TopicFederation, m.Now, *m)
		} else {
			err = r.logEntry(record.entry)
		}
	}
	delete(r.held, uint32(h.Ahead))
	return err // the log's first error stays
}

// hardware returns what has been measured of the rig, here or at its remote bridge.
func (r *rigEnd) hardware() results.Hardware {
	h := r.totals
	if r.station != nil {
		h = r.meter.Hardware()
	}
	h.Encounters, h.Runs, h.Fallbacks, h.Faults, h.Handover = 0, 0, 0, r.use.Faults, r.handover.Micros()
	if r.Label == "" {
		return h
	}
	h.Devices = slices.Clone(h.Devices)
	for i := range h.Devices {
		h.Devices[i].Device = r.Label + "/" + h.Devices[i].Device
	}
	use := r.use
	use.Label, use.Name, use.Frames = r.Label, r.Name, h.Frames
	h.Rigs = []results.RigUse{use}
	return h
}
