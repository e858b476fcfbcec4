// Package session runs a scenario from end to end: it starts the hardware side,
// forms the federation, runs the core, and writes the run's folder.
package session

import (
	"cmp"
	"context"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/encounter/scenario"
	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/connect/federation"
	"github.com/tidelock/tidelock/internal/connect/feed"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// Config says what to run, and how.
type Config struct {
	Scenario     *scenario.Scenario
	ScenarioFile string
	Out          string         // from Folder
	Station      station.Config // of the first rig
	Federation   federation.Config
	MoreRigs     []station.Config
	Bridges      []string          // the federations of further rigs, which are at remote bridges
	Core         encounter.Options // the session sets what concerns the federation and the log

	Campaign
	Feed *feed.Feed // of a live run

	Warner *runlog.Warner // may be nil
	// HandedOver, unless nil, hears of each handover as it begins and as it ends.
	HandedOver func(encounter.Handover)
	// Confirmed, unless nil, hears of each of their actuations as it is committed.
	Confirmed func(encounter.Confirmation)
	// Steerable lets Operate give the core orders.
	Steerable bool
	// Tamper, unless nil, stands between each federate and the RTI, for a test of faults.
	Tamper func(name string, f hla.Federate) hla.Federate
}

// A Session is one run.
type Session struct {
	Config
	started time.Time
	head    runlog.Run
	rigs    []*rigEnd // none without hardware mines
	alone   *members  // in place of them, if the run joins a federation all the same
	operator
	batcher *batcher // nil unless the campaign is divided
	log     *runlog.Writer
	meter   meter
}

// Start starts the hardware side, if the scenario needs one, and then the log.
func Start(ctx context.Context, config Config) (s *Session, err error) {
	s = &Session{Config: config, started: time.Now()}
	s.Warner = cmp.Or(s.Warner, &runlog.Warner{})
	s.init(&s.Config)
	s.Core.Replications = max(s.Core.Replications, 1)
	s.head = runlog.Run{
		Scenario: s.Scenario,
		Lockstep: s.Station.Lockstep, Speed: cmp.Or(s.Station.Speed, 1), Replications: s.Core.Replications, First: s.Core.First,
		ScenarioFile: s.ScenarioFile, RigFile: s.Station.RigPath, Known: s.Core.Known, Live: s.Core.Live,
	}
	if s.Scenario.HasHardware() {
		err = s.startRigs(ctx)
	} else if s.Federation.NeedsCore() {
		err = s.joinAlone(ctx)
	}
	if s.describeCampaign(&s.head); err == nil {
		err = s.createLog(s.head)
	}
	if err == nil {
		err = s.startCampaign()
	}
	if err != nil {
		s.leave()
	}
	return s, err
}

// Run runs the scenario and writes the results, also of a run that fails or is interrupted.
func (s *Session) Run(ctx context.Context) (*results.Summary, error) {
	options := s.Core
	options.Recorder = recorder{s, ctx}
	defer close(s.ended)
	stopFeed := s.follow(ctx, &options)
	var result *encounter.Result
	var err error
	if s.rigs == nil {
		result, err = s.runWithoutRigs(ctx, options)
	} else {
		result, err = s.runFederation(ctx, options)
	}
	counts, feedErr := stopFeed()
	err = cmp.Or(err, refusal.Mark(feedErr))
	s.warnOfRepeats(result)
	s.warnOfGuesses(result)
	summary := s.summarise(result, err, ctx.Err() != nil)
	summary.Feed = counts
	return summary, cmp.Or(err, s.writeResults(result, summary))
}

func (s *Session) createLog(run runlog.Run) (err error) {
	if s.log, err = runlog.CreateIn(s.Out, run); err == nil {
		s.Warner.LogTo(s.log)
	}
	return err
}
