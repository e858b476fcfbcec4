// Radar shows estimation and prediction on the optimistic kernel, with notional aircraft and radars.
//
// It first logs the detections of three aircraft by four radars to a file. It
// then plays that file into a simulation which always runs ahead, and which
// each detection rolls back for one aircraft. Last it plots the error of the
// measurements against that of the estimates.
//
//	go run ./examples/radar FOLDER
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/tidelock/tidelock/optimistic"
	"github.com/tidelock/tidelock/optimistic/kalman"
	"github.com/tidelock/tidelock/optimistic/trace"
)

// The kinds of event.
const (
	detect  = iota // A is the detection's number
	look           // the aircraft's place is predicted, and so it runs ahead
	outlook        // an output: A and B are that place, in metres
)

const (
	horizon   = 2 * time.Minute
	lookEvery = 10 * time.Second
)

var motion = kalman.Motion{Accelerates: true, Noise: 0.3, Rate: 300, Acceleration: 10}

type model struct {
	detections []detection
	filters    [aircraft]kalman.Kept
	board      trace.Board
}

func (m *model) handle(c *optimistic.Context, e optimistic.Event) {
	filter := kalman.PositionXYZ{Motion: motion}
	m.filters[e.Object].Load(c, &filter)
	if e.Kind == look {
		at := place(filter.At(c.Now()))
		c.Emit(optimistic.Event{Object: e.Object, Kind: outlook, A: int64(at[0]), B: int64(at[1])})
		c.Send(c.Now()+lookEvery, e)
		return
	}
	d := m.detections[e.A]
	measured, deviation := d.Position()
	if filter.Update(c.Now(), measured, deviation) != nil {
		return // a detection that is not finite
	}
	m.filters[e.Object].Store(c, &filter)
	m.board.Value(c, fmt.Sprint("measurement ", e.Object), distance(measured, d.truth))
	m.board.Value(c, fmt.Sprint("estimate ", e.Object), distance(place(filter.At(c.Now())), d.truth))
}

func place(e [3]kalman.Estimate) [3]float64 {
	return [3]float64{e[0].Value(), e[1].Value(), e[2].Value()}
}

func distance(a, b [3]float64) float64 {
	return math.Hypot(math.Hypot(a[0]-b[0], a[1]-b[1]), a[2]-b[2])
}

// playBack returns what the model has logged, by name.
func playBack(detections []detection, out io.Writer) (map[string][]trace.Entry, error) {
	m, ctx, logged := &model{detections: detections}, context.Background(), map[string][]trace.Entry{}
	sim, err := optimistic.New(optimistic.Config{Objects: aircraft}, m.handle)
	if err != nil {
		return nil, err
	}
	for i := range aircraft {
		err = errors.Join(err, sim.Send(0, sim.All(), optimistic.Event{Object: i, Kind: look}))
	}
	var last optimistic.Output
	for i := 0; i < len(detections) && err == nil; i++ {
		d := detections[i]
		err = errors.Join(
			sim.Send(d.time, sim.All(), optimistic.Event{Object: d.aircraft, Kind: detect, A: int64(i)}),
			sim.Run(ctx, d.time-1, func(o optimistic.Output) bool {
				if e, ok := m.board.Read(o); ok {
					logged[e.Name] = append(logged[e.Name], e)
				}
				return true
			}),
			sim.Predict(ctx, d.time+horizon, func(o optimistic.Output) { last = o }))
	}
	fmt.Fprintf(out, "%d detections rolled back %d events. Aircraft %d is expected at %d, %d m at %v.\n",
		len(detections), sim.Stats().Rollbacks, last.Object, last.A, last.B, last.Time)
	return logged, err
}

func rootMeanSquare(entries []trace.Entry) (sum float64) {
	for _, e := range entries {
		sum += e.Value * e.Value / float64(len(entries))
	}
	return math.Sqrt(sum)
}

func run(dir string, out io.Writer) (map[string][]trace.Entry, error) {
	path := filepath.Join(dir, "detections.csv")
	if err := errors.Join(os.MkdirAll(dir, 0o777), record(path)); err != nil {
		return nil, err
	}
	detections, err := readDetections(path)
	if err != nil {
		return nil, err
	}
	logged, err := playBack(detections, out)
	for i := range aircraft {
		fmt.Fprintf(out, "Aircraft %d: measurements are off by %.0f m, estimates by %.0f m.\n",
			i, rootMeanSquare(logged[fmt.Sprint("measurement ", i)]), rootMeanSquare(logged[fmt.Sprint("estimate ", i)]))
	}
	return logged, errors.Join(err, os.WriteFile(filepath.Join(dir, "errors.svg"), plot(logged), 0o666))
}

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: radar FOLDER")
		os.Exit(2)
	}
	if _, err := run(os.Args[1], os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "radar:", err)
		os.Exit(1)
	}
}
