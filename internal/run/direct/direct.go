// Package direct runs cases on an executive with no scenario and no federation, and writes the run's folder.
// The executive's model decides what a case is, and when it ends.
package direct

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// Config says what to run.
type Config struct {
	Run     runlog.Run // with its Direct and its Signals; the session adds the rig and the pace
	Out     string     // from results.Folder
	Station station.Config
	Warner  *runlog.Warner
	// Frame, unless nil, sees each frame as it is logged.
	Frame func(*control.Entry)
}

// A Session is one such run.
type Session struct {
	Config
	Log   *runlog.Writer
	Meter station.Meter
	Live  error // after Stop: outputs could not be made safe

	operator
	station *station.Station
	started time.Time
	current runlog.Case
	digest  runlog.Digest
	faults  int
}

// Start starts the hardware side, and then the log.
func Start(ctx context.Context, config Config) (s *Session, err error) {
	s = &Session{Config: config, started: time.Now()}
	s.init(&config)
	config.Station.Signals = config.Run.Signals
	if s.station, err = station.Start(ctx, config.Station); err != nil {
		return nil, err
	}
	st, run := s.station, &s.Run
	run.Lockstep, run.Speed, run.Frame, run.Replications = st.Lockstep, cmp.Or(st.Speed, 1), st.Frame, 1
	run.Rig, st.Journal = string(st.Rig.Source), s.entry
	if s.Log, err = runlog.CreateIn(s.Out, *run); err != nil {
		st.Stop()
		st.Close()
		return nil, err
	}
	s.Warner.LogTo(s.Log)
	return s, nil
}

func (s *Session) entry(e *control.Entry) error {
	s.Meter.Take(e, s.Warner)
	if e.Kind == control.Frame && int(e.Encounter) == s.current.Number && len(e.Values) == len(s.Run.Signals) {
		s.current.Frames++
		s.digest.Add(s.Run.Signals, e.Values)
		if s.Frame != nil {
			s.Frame(e)
		}
	}
	return s.Log.Entry(e)
}

// Play runs one case, which the model knows by its index.
// A fault of the rig ends only the case. After an error, no other can follow.
func (s *Session) Play(ctx context.Context, name string, index int) (runlog.Case, error) {
	if err := s.hold(ctx); err != nil {
		return runlog.Case{Name: name, Ended: true, Fault: "it was not run"}, err
	}
	last := s.current
	s.current = runlog.Case{Number: last.Number + 1, Name: name, Index: index, Stamp: last.Stamp + time.Duration(last.Frames)*s.Run.Frame}
	s.digest = 0
	c := &s.current
	_ = s.Log.Write(runlog.TopicCases, c.Stamp, *c) // the error stays
	err := s.await(ctx, &control.Message{Kind: control.Begin, Encounter: uint32(c.Number), Time: c.Stamp, Until: control.Forever, Values: plant.BeginCase(index)})
	s.playing.Store(false)
	if err != nil {
		s.station.Stop()
		c.Fault = cmp.Or(c.Fault, err.Error())
	}
	err = cmp.Or(err, s.station.Drain(s.entry))
	if c.Fault != "" && ctx.Err() == nil {
		s.faults++
	}
	if s.aborted.Load() == int64(c.Number) {
		c.Fault = cmp.Or(c.Fault, abortedWords)
	}
	c.Ended, c.Digest, c.Suspect = true, s.digest.String(), s.Meter.Suspect(c.Number)
	_ = s.Log.Write(runlog.TopicCases, c.Stamp+time.Duration(c.Frames)*s.Run.Frame, *c) // Sync returns the error
	return *c, cmp.Or(err, s.Log.Sync())
}

// await begins the case, and empties the journal until the executive says that it has ended.
func (s *Session) await(ctx context.Context, begin *control.Message) error {
	s.number.Store(int64(begin.Encounter))
	s.stamp.Store(begin.Time)
	s.playing.Store(true)
	if !s.station.Send(begin) {
		return errors.New("the executive takes no commands")
	}
	tick := time.NewTicker(station.DrainEvery)
	defer tick.Stop()
	for stopped := false; ; {
		if !stopped && s.aborted.Load() == int64(begin.Encounter) {
			stopped = s.station.Send(&control.Message{Kind: control.Stop, Encounter: begin.Encounter})
		}
		var report control.Message
		got, err := s.station.Receive(&report)
		switch {
		case got && report.Encounter == begin.Encounter && (report.Kind == control.Ended || report.Kind == control.Failed):
			s.current.Fault = string(report.Values.Get(control.Cause))
			return nil
		case got:
			continue
		}
		if err := cmp.Or(s.station.Drain(s.entry), s.station.Died(), err); err != nil {
			return err
		}
		if err := s.pause(ctx, tick.C); err != nil {
			return err
		}
	}
}

// Stop ends the hardware side, and sums up the run. err is what cut it short, if anything did.
func (s *Session) Stop(ctx context.Context, err error) results.Direct {
	close(s.ended)
	s.over.Store(true)
	s.commanding.Lock() // a command that is under way gets into the log
	defer s.commanding.Unlock()
	s.station.Stop()
	err = cmp.Or(err, s.station.Drain(s.entry))
	s.Live = s.station.Live()
	s.station.Close()
	summary := results.Direct{
		Version: results.Version, Name: s.Run.Direct.Name, Ended: "duration", Hardware: s.Meter.Hardware(), Warnings: s.Warner.All(), Overridden: s.overridden,
		Simulated: (s.current.Stamp + time.Duration(max(s.current.Frames-1, 0))*s.Run.Frame).Seconds(), Wall: time.Since(s.started).Round(time.Microsecond).Seconds(),
	}
	h := &summary.Hardware
	h.Runs, h.Encounters, h.Faults = s.current.Number-s.faults, s.current.Number-s.faults, s.faults
	switch {
	case s.Live != nil:
		summary.Ended, summary.Error = "fault", errors.Join(err, s.Live).Error()
	case err != nil && ctx.Err() != nil:
		summary.Ended = "interrupted"
	case err != nil:
		summary.Ended, summary.Error = "fault", err.Error()
	}
	return summary
}

// Close writes the summary, and completes the log.
func (s *Session) Close(summary results.Direct) error {
	_ = s.Log.Write(runlog.TopicSummary, units.Seconds(summary.Simulated), summary) // Close returns the error
	return errors.Join(s.Live, s.Log.Close(), results.WriteSummary(s.Out, summary))
}
