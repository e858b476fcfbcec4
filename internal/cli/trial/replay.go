package trial

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/host"
	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/stats"
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/internal/cli/options"
	"github.com/tidelock/tidelock/internal/inspect/analysis"
	"github.com/tidelock/tidelock/internal/inspect/replay"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

type replayCmd struct {
	Log       string  `arg:"" name:"run" help:"A run's folder, or its log."`
	Encounter int     `placeholder:"N" help:"Only this encounter, from 1."`
	Speed     float64 `placeholder:"X" help:"Take encounters at this multiple of real time. Default: as fast as possible, or 1 with --rig."`
	Verify    bool    `xor:"mode" help:"Check every CRC, run the core and the executive again on the recorded answers, and compare."`
	JSON      bool    `help:"Print what was found as JSON."`

	Rig           string             `group:"Regression test" xor:"mode" placeholder:"FILE" help:"Play the recorded stimulus into these devices, and compare their answers."`
	Tolerance     map[string]float64 `group:"Regression test" mapsep:"," placeholder:"SIGNAL=V" help:"How far an answer's value may be off. Default: 0."`
	TimeTolerance options.Duration   `group:"Regression test" default:"50ms" placeholder:"D" help:"How early or late an answer may be."`
	JUnit         string             `group:"Regression test" name:"junit" placeholder:"FILE" help:"Write the result as JUnit XML."`

	options.Page
	options.Lane

	out    io.Writer
	direct bool // the log is of a run without a scenario
}

func (replayCmd) Help() string {
	return "Examples:\n\n\ttidelock replay results --verify\n\ttidelock replay results --listen 8080\n\ttidelock replay results --rig rig.yaml --junit firmware.xml"
}

func (c *replayCmd) Run(ctx context.Context) error {
	switch {
	case c.Encounter < 0:
		return refusal.Mark(errors.New("--encounter counts from 1"))
	case c.Speed != 0 && !(c.Speed >= 1e-3 && c.Speed <= 1e6):
		return refusal.Mark(options.ErrSpeed)
	case c.Rig == "" && (c.JUnit != "" || c.Tolerance != nil):
		return refusal.Mark(errors.New("--junit and --tolerance go with --rig"))
	case c.Listen != "" && (c.Verify || c.JSON || c.Rig != ""):
		return refusal.Mark(errors.New("--listen goes with none of --verify, --rig and --json"))
	case c.Listen == "" && c.Lane != options.Lane{}:
		return refusal.Mark(errors.New("--replication and --plan go with --listen"))
	}
	log, err := runlog.Open(c.Log)
	if err != nil {
		return refusal.Mark(err)
	}
	defer log.Close()
	if log.Run == nil && log.Cursor().Next() == nil {
		return refusal.Mark(fmt.Errorf("%s holds nothing to replay: it is empty, or was cut or damaged before its first record", log.Path))
	}
	if c.out = os.Stdout; c.JSON {
		c.out = io.Discard
	}
	if r := log.Run; r != nil && r.Scenario != nil {
		c.printf("%s, seed %d, run on %s\n", r.Scenario.Name, r.Scenario.Seed, r.Started.Format(time.DateTime))
	} else if c.direct = r != nil && r.Direct != nil; c.direct {
		c.printf("%s, run on %s\n", r.Name(), r.Started.Format(time.DateTime))
	}
	var report *replay.Report
	switch {
	case c.Listen != "":
		return c.serve(ctx, log)
	case c.Rig != "":
		report, err = c.regress(ctx, log)
	case c.Verify:
		report, err = c.verify(ctx, log)
	default:
		report, err = replay.Tell(ctx, log, c.Encounter, c.Speed, c.listener(log))
	}
	if _, absent := errors.AsType[replay.NoSuchEncounter](err); absent {
		return refusal.Mark(err)
	}
	if report == nil || ctx.Err() != nil {
		return err
	}
	return cmp.Or(err, c.conclude(log, report))
}

func (c *replayCmd) printf(format string, args ...any) {
	fmt.Fprint(c.out, console.Harmless(fmt.Sprintf(format, args...)))
}

func (c *replayCmd) conclude(log *runlog.Log, r *replay.Report) error {
	if c.JSON {
		if err := console.PrintJSON(r); err != nil {
			return err
		}
	}
	c.printf("\n%s, %s, %s.\n", console.Plural(r.Encounters, "encounter"), console.Plural(r.Faults, "fault"), console.Plural(r.Frames, "frame"))
	for _, d := range r.Damage {
		console.Warn("log_damaged", fmt.Sprintf("%s: %v", log.Path, d))
	}
	if !r.Complete {
		console.Warn("log_incomplete", log.Path+" is incomplete: it was cut, or its run was killed or is still going")
	}
	if why := log.Run.OtherArithmetic(); why != "" && c.Verify && r.Difference != nil {
		console.Warn("other_arithmetic", why+" (verify it with that release)")
	}
	switch {
	case r.Difference != nil:
		return r.Difference
	case r.Damage != nil:
		return fmt.Errorf("%s is damaged", log.Path)
	case c.Verify && !r.Complete && *r.Identical:
		return errors.New("identical up to the cut, but the rest cannot be verified")
	case r.Identical == nil:
	case !*r.Identical:
		return errors.New("the replay could not be finished")
	case c.Verify && c.direct && log.Run.Direct.Test != nil && !log.Run.Direct.Rejudged:
		c.printf("Identical: every CRC, frame, signal and verdict.\n")
	case c.Verify && c.direct:
		c.printf("Intact: every CRC and frame. The model's outputs are taken as recorded, since the log does not hold the model.\n")
	case c.Verify:
		c.printf("Identical: every CRC, event, frame and outcome.\n")
	default:
		c.printf("Every answer is within its tolerance.\n")
	}
	return nil
}

func (c *replayCmd) verify(ctx context.Context, log *runlog.Log) (*replay.Report, error) {
	if c.Encounter > 0 { // an encounter follows from all before it, so the whole run is verified
		if _, err := replay.Tell(ctx, log, c.Encounter, 0, replay.Listener{}); err != nil {
			return nil, err
		}
	}
	report, err := replay.Tell(ctx, log, 0, 0, replay.Listener{})
	if err == nil && report.Damage == nil {
		report.Difference, err = replay.Verify(ctx, log)
	}
	report.Identical = new(err == nil && report.Damage == nil && report.Difference == nil)
	if errors.Is(err, runlog.ErrNoScenario) {
		err = nil // the report says why
	}
	return report, err
}

func (c *replayCmd) regress(ctx context.Context, log *runlog.Log) (*replay.Report, error) {
	rig, err := options.LoadRig(c.Rig)
	if err != nil {
		return nil, err
	}
	regression, err := replay.NewRegression(log, rig, cmp.Or(c.Speed, 1), replay.Tolerances{Time: c.TimeTolerance.Duration, Values: c.Tolerance})
	if err != nil {
		return nil, refusal.Mark(err)
	}
	regression.Warn = console.Warn
	// This process drives the devices itself. If a key ended or stopped it at once, no other would make them safe.
	ctx, restore := signal.NotifyContext(ctx, slices.Concat(console.Interrupts, host.Halts)...)
	defer restore()
	var cases []replay.Case
	var first *replay.Difference
	var fault error
	report, err := regression.Run(ctx, c.Encounter, func(k replay.Case) {
		verdict := "as recorded"
		if k.Fault != "" {
			verdict, fault = "✗ "+k.Fault, cmp.Or(fault, errors.New(k.Fault))
		} else if k.Difference != nil {
			verdict, first = "✗ "+k.Difference.Error(), cmp.Or(first, k.Difference)
		}
		c.printf("  #%d %s: %s\n", k.Encounter, k.Mine, verdict)
		cases = append(cases, k)
	})
	if err == nil && cases == nil {
		err = fmt.Errorf("%s has no finished encounter with frames, so nothing was compared", log.Path)
	}
	report.Difference, report.Identical = first, new(first == nil && fault == nil && err == nil)
	if c.JUnit != "" {
		text, xmlErr := replay.JUnit(log.Run.Name(), cases)
		err = errors.Join(err, xmlErr, os.WriteFile(c.JUnit, text, 0o666))
	}
	return report, cmp.Or(err, fault)
}

func (c *replayCmd) listener(log *runlog.Log) replay.Listener {
	if c.direct {
		return replay.Listener{Ended: func(e *replay.Encounter) error {
			c.printf("  #%d %s: %s, %s", e.Number, e.Mine, console.Plural(e.Frames, "frame"), console.Plural(e.Overruns, "overrun"))
			c.printf("%s\n", strings.TrimSuffix(" ✗ "+e.Fault, " ✗ "))
			return nil
		}}
	}
	place := -1
	return replay.Listener{
		Begun: func(h encounter.Handover) {
			if c.Encounter > 0 && !c.JSON {
				place = eventsBefore(log, c.Encounter) - 1
			}
			c.printf("%s  [h%d]\n", console.HandoverLine(h), h.Number)
		},
		Event: func(e runlog.Event) {
			place++
			if line, notable := analysis.Words(e); notable && log.Run != nil && log.Run.Scenario != nil {
				c.printf("%10s  %s%s  [%s]\n", console.Clock(e.Time), line, inLanes(e, len(log.Run.Scenario.Plans)), analysis.EventID(place))
			}
		},
		Ended: func(e *replay.Encounter) error {
			if !e.Ended {
				c.printf("%10s  #%d %s: the log has no end of it\n", "", e.Number, e.Mine)
				return nil
			}
			c.printf("%s\n", console.HandoverLine(e.Handover))
			for i := 0; e.Play != nil && i < min(len(e.Play.Visits), len(e.Ships)); i++ {
				if v := e.Play.Visits[i]; v.Leave > 0 {
					c.printf("%14s%s: in at +%.3f s, nearest %.1f m at +%.3f s, out at +%.3f s\n", "", e.Ships[i], v.Enter.Seconds(), v.Range, v.Closest.Seconds(), v.Leave.Seconds())
				}
			}
			c.printf("%14s%s, %s, at most %s µs late; peak stimulus %s; %s\n", "", console.Plural(e.Frames, "frame"), console.Plural(e.Overruns, "overrun"),
				stats.Digits(e.Late.Seconds()*1e6), stats.Digits(e.Peak), console.Plural(e.Transfers, "transfer"))
			return nil
		},
	}
}

// serve shows the log on the page, until the command is interrupted.
func (c *replayCmd) serve(ctx context.Context, log *runlog.Log) error {
	if c.Encounter > 0 {
		if _, err := replay.Tell(ctx, log, c.Encounter, 0, replay.Listener{}); err != nil {
			return refusal.Mark(err)
		}
	}
	story, err := c.OpenStory(c.Log)
	if err != nil {
		return err
	}
	if err := c.StartListening(); err != nil {
		return errors.Join(err, story.Close())
	}
	defer c.StopListening()
	c.Server.Playback.Encounter, c.Server.Playback.Speed = c.Encounter, c.Speed
	c.Server.Serve(story, nil)
	c.printf("Watch at %s until Ctrl-C\n", c.Server.URL())
	<-ctx.Done()
	return ctx.Err()
}

// eventsBefore counts those that come before an encounter's handover, since ids count from the log's start.
func eventsBefore(log *runlog.Log, number int) (n int) {
	c := log.Cursor()
	for m := c.Next(); m != nil; m = c.Next() {
		if m.Topic == runlog.TopicHandovers && runlog.Decode[encounter.Handover](m).Number == number {
			break
		}
		if m.Topic == runlog.TopicEvents {
			n++
		}
	}
	return n
}

func inLanes(e runlog.Event, plans int) string {
	n := 0
	for _, b := range e.Lanes {
		n += bits.OnesCount8(b)
	}
	if e.Lanes == nil {
		n = e.Size * max(plans, 1) // all of its batch
	}
	if n == 0 {
		return ""
	}
	return ", in " + console.Plural(n, "replication")
}
