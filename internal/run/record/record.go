// Package record is the analysis federate. It knows a federation only by its
// FOM, listens to all that it is asked to, checks each value, and logs it.
//
// It neither regulates nor is constrained, so it never holds time back.
package record

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// Config says what to record.
type Config struct {
	Federation string
	Model      *hla.Model
	Selection  Selection
	Out        string
	Warn       func(string)
}

// Summary counts what was recorded.
type Summary struct {
	Version      int            `json:"version"`
	Federation   string         `json:"federation"`
	Wall         float64        `json:"wall_s"`
	Objects      int            `json:"objects"`
	Updates      int64          `json:"updates"`
	Values       int64          `json:"values"`
	Interactions int64          `json:"interactions"`
	Violations   int            `json:"violations"`
	Violators    map[string]int `json:"violations_by_federate"`
	Error        string         `json:"error,omitempty"`
}

// A Recorder is one recording.
type Recorder struct {
	Config
	summary  Summary
	federate hla.Federate
	log      *runlog.Writer
	classes  map[string]*hla.Class // by object
	counts   map[string]int        // of each federate's untagged interactions
	warned   map[[3]string]bool
	began    time.Duration
	latest   time.Duration // of all timestamps, or hla.Unstamped
}

// Start subscribes, and creates the log.
func Start(f hla.Federate, config Config) (r *Recorder, err error) {
	r = &Recorder{
		Config: config, federate: f, began: host.Now(), latest: hla.Unstamped,
		classes: map[string]*hla.Class{}, counts: map[string]int{}, warned: map[[3]string]bool{},
		summary: Summary{Version: 1, Federation: config.Federation, Violators: map[string]int{}},
	}
	if err := r.Selection.subscribe(f, r.Warn); err != nil {
		return nil, err
	}
	r.log, err = runlog.CreateIn(r.Out, runlog.Run{
		Replications: 1,
		Scenario:     &scenario.Scenario{Version: scenario.Version, Name: r.Federation},
	})
	if err != nil {
		return nil, err
	}
	for _, m := range r.Model.Modules {
		_ = r.log.Write(runlog.TopicModel, 0, runlog.Module{Name: m.Name, Text: m.Text}) // the error stays
	}
	return r, r.log.Sync()
}

// Run records until ctx ends or the RTI is lost, and completes the log.
func (r *Recorder) Run(ctx context.Context) (Summary, error) {
	err := r.listen(ctx)
	if r.summary.Wall = (host.Now() - r.began).Seconds(); err != nil {
		r.summary.Error = err.Error()
	}
	_ = r.log.Write(runlog.TopicSummary, r.now(host.Now()), r.summary) // Close returns the error
	return r.summary, cmp.Or(err, r.log.Close())
}

// lastCall bounds the time for which a stopped recording takes what already waits.
const lastCall = 2 * time.Second

func (r *Recorder) listen(ctx context.Context) error {
	var stopped time.Time
	for {
		if ctx.Err() != nil && stopped.IsZero() {
			stopped = time.Now()
			_, _, _ = r.federate.QueryGALT() // its answer comes after all that the RTI has sent
		}
		cb, ok := r.federate.Poll()
		if ok {
			if err := r.take(cb); err != nil {
				return err
			}
		}
		switch {
		case !stopped.IsZero() && (!ok || time.Since(stopped) > lastCall):
			return nil
		case !ok:
			select {
			case <-r.federate.Ready():
			case <-ctx.Done():
			}
		}
	}
}

// now is the time of a message without a stamp: the federation's latest or, until it has one, the wall clock's.
func (r *Recorder) now(wall time.Duration) time.Duration {
	if r.latest == hla.Unstamped {
		return wall - r.began
	}
	return r.latest
}

func (r *Recorder) take(cb hla.Callback) error {
	m := runlog.Message{Federate: cmp.Or(cb.Producer, "unknown"), Wall: host.Now(), Object: cb.Object, Class: cb.Class, Tag: cb.Tag}
	stamped := cb.Kind == hla.Reflected || cb.Kind == hla.Received || cb.Kind == hla.Removed
	if m.Now = r.now(m.Wall); stamped && cb.Time >= 0 {
		m.Now, m.Stamp, r.latest = cb.Time, new(cb.Time), max(r.latest, cb.Time)
	}
	switch cb.Kind {
	case hla.Discovered:
		m.What, r.classes[cb.Object] = runlog.Registered, r.Model.Objects[cb.Class]
		r.summary.Objects++
		r.askState(cb)
	case hla.Reflected:
		m.What = runlog.Updated
		r.summary.Updates++
		r.check(&m, r.classes[cb.Object], cb.Values)
	case hla.Received:
		m.What = runlog.Sent
		r.summary.Interactions++
		r.identify(&m)
		r.check(&m, r.Model.Interactions[cb.Class], cb.Values)
	case hla.Removed:
		m.What = runlog.Deleted
		delete(r.classes, cb.Object)
	case hla.Disconnected:
		return cmp.Or(cb.Err, errors.New("the RTI is lost"))
	default:
		return nil
	}
	return r.log.Write(runlog.TopicFederation, m.Now, m)
}

// askState asks for the values that an object had before the recorder saw it.
func (r *Recorder) askState(cb hla.Callback) {
	if names := r.Selection.Objects[cb.Class]; len(names) > 0 {
		_ = r.federate.RequestUpdate(cb.Object, names) // it may have gone already
	}
}

// identify takes an interaction's id from its tag, or else counts for its sender.
func (r *Recorder) identify(m *runlog.Message) {
	if tag := runlog.ReadTag(m.Tag); tag.ID != "" {
		m.ID, m.Causes, m.Tag = tag.ID, tag.Causes, nil
		if m.Stamp == nil && tag.Time >= 0 {
			m.Now = tag.Time
		}
		return
	}
	r.counts[m.Federate]++
	m.ID = fmt.Sprintf("%s:r%d", m.Federate, r.counts[m.Federate])
}

// check keeps the values as they came, and reports each that the model cannot decode.
func (r *Recorder) check(m *runlog.Message, class *hla.Class, values hla.Values) {
	m.Values = make(map[string][]byte, len(values))
	for _, v := range values {
		m.Values[v.Name] = v.Data
		r.summary.Values++
		member := class.Member(v.Name)
		if member == nil {
			continue
		}
		if _, err := r.Model.Decode(member.DataType, v.Data); err != nil && !modelAtFault.MatchString(err.Error()) {
			r.violated(runlog.Violation{Time: m.Now, Federate: m.Federate, Object: m.Object, Class: class.Name, Name: v.Name, Problem: err.Error(), Raw: v.Data})
		}
	}
}

func (r *Recorder) violated(v runlog.Violation) {
	r.summary.Violations++
	r.summary.Violators[v.Federate]++
	_ = r.log.Write(runlog.TopicViolations, v.Time, v) // the error stays
	if key := [3]string{v.Federate, v.Class, v.Name}; !r.warned[key] {
		r.warned[key] = true
		r.Warn(fmt.Sprintf("federate %q breaks the FOM: %s of %s: %s", v.Federate, v.Name, cmp.Or(v.Object, v.Class), v.Problem))
	}
}
