package analysis

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/base/warning"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// An emitter takes a row. Durations become seconds, and lists and records JSON.
type emitter func(values ...any)

// A Table is part of a run, as rows.
type Table struct {
	Name    string   `json:"name"`
	About   string   `json:"about"`
	Columns []string `json:"columns"`
	fill    func(*filler) error
}

// A filler is what a table's rows are made from.
type filler struct {
	*Story
	ctx  context.Context
	emit emitter
	at   time.Duration
}

// Latest is the time, for the table "state", to which the run has got.
const Latest time.Duration = math.MaxInt64

// Tables lists the run's tables.
func (s *Story) Tables() []Table {
	table := func(name, about, columns string, fill func(*filler) error) Table {
		return Table{name, about, strings.Fields(columns), fill}
	}
	plan := ""
	if len(s.Scenario.Plans) > 0 { // as in passages.csv
		plan = " plan"
	}
	return append([]Table{
		table("run", "one row: how the run was made, and its summary", "scenario seed started build host command complete summary", (*filler).run),
		table("passages", "each ship's stay within a mine's encounter range", "replication mine ship enter_s closest_s closest_m leave_s decided_by actuations"+plan, (*filler).passages),
		table("outcomes", "each replication, under each plan", "replication plan digest actuations detonations ships_lost neutralised effectiveness suspect extrapolated", (*filler).outcomes),
		table("risk", "each plan, with 95% intervals", "plan per_ship per_ship_low per_ship_high any_loss any_loss_low any_loss_high", (*filler).risk),
		table("events", "each committed event, with the ids of its causes", "id time_s kind mine ship count replications causes", (*filler).eventRows),
		table("event_replications", "where each event holds", "id replication plan", (*filler).eventLanes),
		table("ships", "of the chosen replication", "name role first_s last_s lost_s lost_id", (*filler).shipRows),
		table("tracks", "their fixes, as sailed", "ship stretch time_s x y", (*filler).fixes),
		table("mines", "and their fate in the chosen replication", "name type x y depth encounter_range actuation_range ship_count hardware fate fate_s fate_id", (*filler).mineRows),
		table("state", "each object's attributes at the time --at", "object class attribute value", (*filler).state),
		table("encounters", "each handover to the rig, with the actuations that it answered and those that were committed", "id encounter mine ships start_s end_s stamp_s actuations fault suspect answered rig repeat unused", (*filler).encounters),
		table("frames", "each frame, with every signal", "encounter frame time_s late_us work_us overrun "+strings.Join(first(runlog.Columns(s.Log.Run.Signals), maxFrameSignals), " ")+" output_late_us", (*filler).frames),
		table("signal_list", "what the frames hold", "name frames_column direction source unit", (*filler).signalRows),
		table("warnings", "what the run warned of", "code message",
			rows(runlog.TopicWarnings, func(w warning.Warning, emit emitter) { emit(w.Code, w.Message) })),
		table("console", "the text that devices have sent between their frames", "device encounter frame federation_s wall_s text",
			rows(runlog.TopicConsole, func(l runlog.ConsoleLine, emit emitter) { emit(l.Device, l.Encounter, l.Frame, l.Time, l.Wall, l.Text) })),
		table("executive", "its states, slips, late inputs and notices", "encounter frame federation_s what state command slip_s notice",
			rows(runlog.TopicExecutive, func(n runlog.Note, emit emitter) {
				emit(n.Encounter, n.Frame, n.Time, n.What, orNull(n.State), orNull(n.Command), n.Slip, orNull(string(n.Notice)))
			})),
		table("commands", "what the operator did", "time_s action ship device signal value",
			rows(runlog.TopicOperator, func(c runlog.Command, emit emitter) {
				emit(c.Time, c.Action, orNull(c.Ship), orNull(c.Device), orNull(c.Signal), c.Value)
			})),
		table("objects", "those of the federation", "object class federate first_s removed_s", (*filler).objects),
		table("updates", "each attribute's value as it was sent", "time_s federate object class attribute value raw", (*filler).updates),
		table("changes", "each value that differs from the one before, and until when it held", "time_s until_s federate object class attribute value raw", (*filler).changes),
		table("interactions", "with their parameters as JSON", "id time_s federate class parameters causes raw", (*filler).interactionRows),
		table("violations", "values that break the FOM", "time_s federate object class name problem raw",
			rows(runlog.TopicViolations, func(v runlog.Violation, emit emitter) {
				emit(v.Time, v.Federate, orNull(v.Object), v.Class, v.Name, v.Problem, append([]byte{}, v.Raw...))
			})),
		table("trace", "named values and distributions", "name time_s value deviation fit note bins low high",
			rows(runlog.TopicTrace, func(t runlog.Trace, emit emitter) {
				emit(t.Name, t.Time, t.Value, t.Deviation, t.Fit, orNull(t.Note), t.Bins, t.Low, t.High)
			})),
		table("shapes", "sensors' footprints and tracks, in the first replication", "kind name from_s until_s points radius label", (*filler).shapeRows),
		table("predictions", "a live run's risk over its horizon, for each plan", "time_s horizon_s mean_ships_lost any_loss any_loss_low any_loss_high passages plan",
			rows(runlog.TopicPredictions, func(p encounter.Prediction, emit emitter) {
				if p.Plans == nil { // the first release pooled them
					p.Plans = []encounter.PlanPrediction{{Passages: len(p.Passages), MeanLost: p.MeanLost, AnyLoss: p.AnyLoss}}
				}
				for _, r := range p.Plans {
					emit(p.Time, p.Horizon, r.MeanLost, r.AnyLoss.Mean, r.AnyLoss.Low, r.AnyLoss.High, r.Passages, orNull(r.Plan))
				}
			})),
		table("predicted_passages", "those of each prediction", "time_s mine ship hardware enter_s closest_m chance plan closest_low_m closest_median_m closest_high_m actuation_chance",
			rows(runlog.TopicPredictions, func(p encounter.Prediction, emit emitter) {
				for _, e := range p.Passages {
					var low, median, high, actuation any
					if p.Plans != nil {
						low, median, high, actuation = e.Low, e.Median, e.High, e.Actuation
					}
					emit(p.Time, e.Mine, e.Ship, e.Hardware, e.Enter, e.Range, e.Chance, orNull(e.Plan), low, median, high, actuation)
				}
			})),
	}, s.signalTables()...)
}

// Table finds one by its name.
func (s *Story) Table(name string) (Table, error) {
	var names []string
	for _, t := range s.Tables() {
		if names = append(names, t.Name); t.Name == name {
			return t, nil
		}
	}
	return Table{}, fmt.Errorf("no table %q%s; 'tidelock query RUN' lists them", name, textfile.Suggest(name, names))
}

// Rows passes a table's rows on, as nil, int64, float64, string and []byte. It stops at the first error.
func (s *Story) Rows(ctx context.Context, t Table, at time.Duration, see func([]any) error) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	err := t.fill(&filler{s, ctx, func(values ...any) {
		for i, v := range values {
			values[i] = cell(v)
		}
		if ctx.Err() != nil {
			return
		}
		if err := see(values); err != nil {
			stop(err)
		}
	}, at})
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}
