package analysis

import (
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/run/judge"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/internal/store/testfile"
	"github.com/tidelock/tidelock/rtexec/control"
)

// marginName is that of the time that each frame had to spare.
const marginName = "frame margin"

// A column is something that the scope can plot.
type column struct {
	Name   string               `json:"name"`
	Unit   string               `json:"unit,omitempty"`
	Source signals.Source       `json:"source"`
	Values []signals.NamedValue `json:"value_names,omitempty"`
}

// columns are the logged signals, each frame's margin, and then what the checks compare.
type columns struct {
	list   []column
	places map[string]int
	logged int
	file   *testfile.File // the test, or the first rig's own parts
	judge  *judge.Judge   // nil without checks
	traces []*float64
	row    []float64
}

func newColumns(run *runlog.Run) *columns {
	c := &columns{places: map[string]int{}, logged: len(run.Signals), file: &testfile.File{}}
	add := func(x column) {
		c.places[x.Name], c.list = len(c.list), append(c.list, x)
	}
	for i, name := range run.Signals.Names() {
		add(column{name, run.Signals[i].Unit, run.Signals[i].Source, run.Signals[i].Values})
	}
	add(column{Name: marginName, Unit: "µs", Source: "timing"})
	if run.Direct != nil && run.Direct.Test != nil {
		c.file = run.Direct.Test
	} else if rig, err := drivers.ParseRig("the log's rig", []byte(run.Rig)); err == nil && run.Direct == nil {
		if own, err := plant.OwnParts(rig); err == nil {
			c.file = own
		}
	}
	if j, err := judge.New(c.file, run.Signals, run.Frame, true); err == nil && len(j.Traces) > 0 {
		c.judge = j
		for _, t := range j.Traces {
			if _, known := c.places[t.Text]; !known {
				add(column{Name: t.Text, Source: "check"})
				c.traces = append(c.traces, t.Value)
			}
		}
	}
	return c
}

func (c *columns) frameBytes() int64        { return int64(56 + 8*c.logged) }
func (c *columns) isTrace(place int) bool   { return place > c.logged }
func (c *columns) remembers(place int) bool { return c.isTrace(place) && c.judge.Remembers }

func (c *columns) begin(s *scope) {
	if c.judge != nil {
		c.judge.Begin(s.set)
	}
}

// of returns a frame's value in each column. They are valid until the next call.
func (c *columns) of(f *control.Entry, s *scope, withTraces bool) []float64 {
	speed := s.speeds[0].speed
	for _, change := range s.speeds {
		if change.frame <= f.Frame {
			speed = change.speed
		}
	}
	c.row = append(append(c.row[:0], f.Values...), float64(time.Duration(float64(s.period)/speed)-f.Late-f.Work)/1e3)
	if c.judge != nil && withTraces {
		c.judge.Trace(f.Frame, f.Values)
		for _, value := range c.traces {
			c.row = append(c.row, *value)
		}
	}
	return c.row
}

// scopePart lists what can be plotted, and for each check the columns that show it.
func (v *View) scopePart(b budget) any {
	c, checks := v.columns, []record{}
	for _, check := range first(c.file.Checks, b.of(maxListed)) {
		sides, triggers := []string{}, []string{}
		for i := 0; c.judge != nil && i < len(c.judge.Traces); i++ {
			if t := c.judge.Traces[i]; t.Check == check.Name && t.Trigger {
				triggers = append(triggers, t.Text)
			} else if t.Check == check.Name {
				sides = append(sides, t.Text)
			}
		}
		text := check.Condition.Name + " " + check.Condition.Text
		if check.When != nil {
			text = "when " + check.When.Text + ", " + text + " within " + check.Within.String()
		}
		checks = append(checks, record{"name": check.Name, "text": brief(text, 400), "sides": sides, "triggers": triggers, "from_s": check.From.Seconds(), "to_s": check.To.Seconds()})
	}
	return record{"columns": v.columnsWithin(b), "checks": checks}
}

// columnsWithin keeps what the checks need before all else.
func (v *View) columnsWithin(b budget) []column {
	c := v.columns
	if b >= 1 {
		return c.list
	}
	needed, room := map[string]bool{}, b.of(10*maxListed)
	for i := 0; c.judge != nil && i < min(len(c.judge.Traces), room); i++ {
		needed[c.judge.Traces[i].Text] = true
	}
	return slices.DeleteFunc(slices.Clone(c.list), func(x column) bool {
		room--
		return room < 0 && !needed[x.Name]
	})
}
