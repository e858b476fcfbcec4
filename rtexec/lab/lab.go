// Package lab runs a Go model against a rig, and gives the run a folder that
// "tidelock replay", "query", "report" and "export" take.
//
// The calling process is the executive, and [Bench.Run] gives it over to the frame loop
// (see [rtexec.Tune]). A second process of the same program writes the log, so that no
// frame waits for a disk. This package starts that one, and its main function never runs.
package lab

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/launch"
	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/internal/base/textfile"
	"github.com/tidelock/tidelock/internal/inspect/replay"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A Bench is a rig, with the signals that a model adds to it. Declare them all before the first run.
type Bench struct {
	rig   *drivers.Rig
	table signals.Table
	ports []port
	err   error
}

// A port is a variable of the model's that stands for a signal.
type port struct {
	place int
	value *float64
}

// New returns a bench for a rig whose file gives the frame.
func New(rig *drivers.Rig) *Bench { return &Bench{rig: rig, table: plant.Fields(rig)} }

// Input returns a variable that holds, in each frame, the latest value of the field DEVICE.FIELD from its device.
// Run reports a name that the rig lacks.
func (b *Bench) Input(name string) *float64 { return b.field(name, true) }

// Output returns a variable whose value is sent, in each frame, as the field DEVICE.FIELD.
func (b *Bench) Output(name string) *float64 { return b.field(name, false) }

// Signal returns a variable of the model's own that is logged in each frame.
func (b *Bench) Signal(name, unit string) *float64 {
	if name == "" || b.table.Index(name) >= 0 {
		b.err = cmp.Or(b.err, fmt.Errorf("a signal needs a name of its own, and %q is none", name))
	}
	b.table = append(b.table, signals.Signal{Name: name, Source: signals.FromModel, Unit: unit})
	return b.bind(len(b.table) - 1)
}

func (b *Bench) field(name string, in bool) *float64 {
	place := slices.IndexFunc(b.table, func(s signals.Signal) bool {
		return s.FullName() == name && s.In == in && s.Device != "" && s.Source != signals.FromProtocol
	})
	if place < 0 {
		list := map[bool]string{false: "send", true: "receive"}[in]
		b.err = cmp.Or(b.err, fmt.Errorf("the rig has no field %q under %s%s", name, list, textfile.Suggest(name, b.table.Names())))
		return new(float64)
	}
	if !in {
		b.table[place].Source = signals.FromModel
	}
	return b.bind(place)
}

func (b *Bench) bind(place int) *float64 {
	if i := slices.IndexFunc(b.ports, func(p port) bool { return p.place == place }); i >= 0 {
		return b.ports[i].value
	}
	b.ports = append(b.ports, port{place, new(float64)})
	return b.ports[len(b.ports)-1].value
}

// Options say how a model is run.
type Options struct {
	Name     string
	Length   time.Duration // frames run at 0, and up to but not including this time
	Lockstep bool
	Speed    float64 // logical time for each unit of wall time; zero means 1
	Out      string  // a new or empty folder; without one, a new one under "runs"
}

// A Result says where a run's files are, and how it went.
type Result struct {
	Folder           string
	Frames, Overruns int64
	Warnings         []string
}

// Run runs the tasks in each frame, in their order. The devices see that as one encounter.
// Outputs are safe and the log is complete when it returns, also with an error.
func (b *Bench) Run(ctx context.Context, o Options, tasks ...rtexec.Task) (r Result, err error) {
	model, err := b.newModel(tasks, o.Length)
	if err != nil {
		return r, err
	}
	o.Name = cmp.Or(o.Name, "model")
	if r.Folder, err = results.Folder(o.Out, o.Name); err != nil {
		return r, err
	}
	segment, err := launch.NewFile("control", nil)
	if err != nil {
		return r, err
	}
	defer segment.Close()
	pace := rtexec.Options{Frame: b.rig.Frame, Speed: o.Speed, Lockstep: o.Lockstep}
	link, err := control.OpenFor(segment.Path(), control.ExecutiveSide, station.JournalBytes(len(b.table), pace))
	if err != nil {
		return r, err
	}
	executive, err := station.OpenExecutive(link, b.rig, model, pace)
	if err != nil {
		return r, err
	}
	job := loggerJob{Name: o.Name, Out: r.Folder, Command: os.Args, Rig: b.rig.Source, Signals: b.table, Pace: pace}
	var logger *launch.Child
	serving, stop := context.WithCancel(ctx)
	defer stop()
	served := executive.Serve(serving, func(station.Notice) {
		launch.Ordinary(func() { logger, err = job.start(segment) })
		if err != nil {
			stop()
			return
		}
		go func() { <-logger.Done(); stop() }()
	})
	if logger == nil {
		return r, cmp.Or(err, served, ctx.Err())
	}
	<-logger.Done()
	if err = r.read(ctx, logger); errors.Is(served, drivers.ErrLive) { // that must not hide behind an interrupt
		return r, served
	}
	return r, err
}

// read fills in the result from the summary that the logger has left.
func (r *Result) read(ctx context.Context, logger *launch.Child) error {
	var summary results.Direct
	text, err := os.ReadFile(filepath.Join(r.Folder, "summary.json"))
	if err != nil || json.Unmarshal(text, &summary) != nil || logger.Failed() {
		return logger.Err()
	}
	r.Frames, r.Overruns = summary.Hardware.Frames, summary.Hardware.Overruns
	for _, w := range summary.Warnings {
		r.Warnings = append(r.Warnings, w.Message)
	}
	if summary.Error != "" {
		return cmp.Or(ctx.Err(), errors.New(summary.Error))
	}
	return nil
}

// Verify runs the tasks again on the answers in a run's log, with no device, and returns an
// error for the first signal that differs. The model's variables must be as they were before that run.
func (b *Bench) Verify(ctx context.Context, folder string, tasks ...rtexec.Task) error {
	model, err := b.newModel(tasks, math.MaxInt64)
	if err != nil {
		return err
	}
	log, err := runlog.Open(folder)
	if err != nil {
		return err
	}
	defer log.Close()
	if log.Run == nil || !slices.Equal(log.Run.Signals.Names(), b.table.Names()) || log.Run.Frame != b.rig.Frame {
		return fmt.Errorf("%s has other signals, or another frame, than this bench", log.Path)
	}
	difference, err := replay.VerifyCases(ctx, log, &plant.Plant{Model: model})
	if difference != nil {
		return difference
	}
	if err == nil && !log.Closed() {
		return fmt.Errorf("%s is identical up to where it was cut", log.Path)
	}
	return err
}
