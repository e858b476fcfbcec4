package lab

import (
	"errors"
	"fmt"
	"time"

	"github.com/tidelock/tidelock/internal/base/signals"
	"github.com/tidelock/tidelock/rtexec"
	"github.com/tidelock/tidelock/rtexec/control"
)

// A taskModel steps a bench's tasks as the executive's model.
type taskModel struct {
	ports  []port
	table  signals.Table
	tasks  []rtexec.Task
	length time.Duration
	record []float64
}

func (b *Bench) newModel(tasks []rtexec.Task, length time.Duration) (*taskModel, error) {
	switch {
	case b.err != nil:
		return nil, b.err
	case b.rig.Frame <= 0:
		return nil, errors.New("the rig needs a frame, such as \"frame: 1ms\"")
	case length <= 0:
		return nil, errors.New("a run needs a length above zero")
	}
	for i, task := range tasks {
		if task.Every < 0 || task.Every%b.rig.Frame != 0 {
			return nil, fmt.Errorf("task %d: %v is not a whole number of frames of %v", i, task.Every, b.rig.Frame)
		}
	}
	return &taskModel{b.ports, b.table, tasks, length, make([]float64, len(b.table))}, nil
}

func (m *taskModel) Record(devices []float64) []float64 {
	copy(m.record, devices)
	return m.record
}

func (*taskModel) Begin(*rtexec.Frame, control.Values) error   { return nil }
func (*taskModel) Apply(*rtexec.Frame, *control.Message) error { return nil }
func (*taskModel) Stop(*rtexec.Frame)                          {}

func (m *taskModel) Step(f *rtexec.Frame) (over bool, at time.Duration) {
	for _, p := range m.ports {
		if m.table[p.place].In {
			*p.value = f.Values[p.place]
		}
	}
	now := time.Duration(f.Number) * f.Period
	for _, task := range m.tasks {
		if task.Every == 0 || now%task.Every == 0 {
			task.Run(now)
		}
	}
	for _, p := range m.ports {
		switch {
		case p.place >= len(f.Values):
			m.record[p.place] = *p.value
		case !m.table[p.place].In:
			f.Values[p.place] = *p.value
		}
	}
	return now >= m.length-f.Period, f.Time
}
