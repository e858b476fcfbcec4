package analysis

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec/control"
)

// maxColumns is how many a table of SQLite's can have.
const maxColumns = 2000

// signalTables are those that know signals by the names that files give them.
func (s *Story) signalTables() []Table {
	columns := []string{"case", "time_s"}
	taken := map[string]bool{"case": true, "time_s": true}
	var places []int
	for place, name := range s.Log.Run.Signals.Names() {
		if lower := strings.ToLower(name); !taken[lower] && len(columns) < maxColumns { // SQL takes names that differ only in case for one
			taken[lower], columns, places = true, append(columns, name), append(places, place)
		}
	}
	return []Table{
		{"signals", "each frame of each case, with a column for each signal that SQLite can hold", columns, func(f *filler) error { return f.signalColumns(places) }},
		{"samples", "each value of each signal", []string{"case", "time_s", "signal", "value"}, (*filler).samples},
		{"cases", "a test's, with their verdicts", []string{"case", "verdict", "reason", "aborted_s", "frames"},
			rows(runlog.TopicVerdicts, func(c results.Case, emit emitter) { emit(c.Name, c.Verdict, orNull(c.Reason), c.Aborted, c.Frames) })},
		{"checks", "each check of each case", []string{"case", "name", "verdict", "first_failure_s", "margin", "detail"},
			rows(runlog.TopicVerdicts, func(c results.Case, emit emitter) {
				for _, check := range c.Checks {
					emit(c.Name, check.Name, check.Verdict, check.FirstFailure, check.Margin, orNull(check.Detail))
				}
			})},
	}
}

// checkColumnCase refuses a query in which SQL would take one signal for another, whose name differs only in case.
func (s *Story) checkColumnCase(query string) error {
	if s.Log.Run == nil || !slices.Contains(wordsOf(query), "signals") {
		return nil
	}
	code := sqlText.ReplaceAllString(query, " ")
	columns := map[string]string{"case": "case", "time_s": "time_s"}
	for _, name := range s.Log.Run.Signals.Names() {
		column := cmp.Or(columns[strings.ToLower(name)], name)
		columns[strings.ToLower(name)] = column
		if column != name && regexp.MustCompile(`(^|\W)`+regexp.QuoteMeta(name)+`(\W|$)`).MatchString(code) {
			return fmt.Errorf("SQL takes %[1]q for the column %[2]q of signals (use: select time_s, value from samples where signal = '%[1]s')", name, column)
		}
	}
	return nil
}

var sqlText = regexp.MustCompile(`'[^']*'`)

// caseName is that of a test's case, or the id of a scenario's handover.
func (s *Story) caseName(h *handover) string {
	if s.Log.Run.Direct != nil {
		return h.Mine
	}
	return handoverID(h.Number)
}

// eachFrame passes on every frame, with the name of its case and its time since that began.
func (f *filler) eachFrame(see func(name string, at float64, values []float64)) error {
	names := map[uint32]string{}
	for _, h := range f.handovers {
		names[uint32(h.Number)] = f.caseName(h)
	}
	var e control.Entry
	return each(f.ctx, f.Log.Cursor(), func(m *mcap.Message) {
		if m.Topic == runlog.TopicFrames && runlog.ReadFrame(m, len(f.Log.Run.Signals), &e) {
			see(cmp.Or(names[e.Encounter], handoverID(int(e.Encounter))), float64(e.Frame*int64(f.Log.Run.Frame))/1e9, e.Values)
		}
	})
}

func (f *filler) signalColumns(places []int) error {
	var row []any
	return f.eachFrame(func(name string, at float64, values []float64) {
		row = append(row[:0], name, at)
		for _, place := range places {
			row = append(row, values[place])
		}
		f.emit(row...)
	})
}

func (f *filler) samples() error {
	names := f.Log.Run.Signals.Names()
	return f.eachFrame(func(name string, at float64, values []float64) {
		for place, v := range values {
			f.emit(name, at, names[place], v)
		}
	})
}

// maxFrameSignals is how many signals the table frames has room for.
const maxFrameSignals = maxColumns - 7

// Exported returns the tables that an export of everything has. It leaves out those that would only repeat the
// frames at length: both for a scenario, and samples beyond a million rows where signals has every column.
func (s *Story) Exported() []Table {
	tables := s.Tables()
	complete := len(s.signalTables()[0].Columns) == len(s.Log.Run.Signals)+2
	return slices.DeleteFunc(tables, func(t Table) bool {
		return s.Log.Run.Direct == nil && complete && (t.Name == "samples" || t.Name == "signals") || t.Name == "samples" && complete && s.frameCount*int64(len(s.Log.Run.Signals)) > 1e6
	})
}
