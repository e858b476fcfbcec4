package simhw

import (
	"math/rand/v2"

	"github.com/tidelock/tidelock/drivers"
	"github.com/tidelock/tidelock/internal/base/signals"
)

// logic is what the emulated device computes, with no link and no clock.
type logic struct {
	in, out []float64
	echoes  []int // for each output, the input of the same name, or -1

	encounterAt, sequenceAt, stimulusAt, actuationsAt int

	miss       float64
	random     *rand.Rand
	modulus    uint64 // at which its total wraps
	encounter  float64
	high       bool
	actuations uint64
}

func newLogic(d *drivers.Device, miss float64, random *rand.Rand) logic {
	l := logic{
		in: make([]float64, len(d.Send)), out: make([]float64, len(d.Receive)), miss: miss, random: random,
		encounterAt: drivers.Index(d.Send, drivers.Encounter), sequenceAt: drivers.Index(d.Send, drivers.Sequence),
		stimulusAt: drivers.Index(d.Send, signals.Stimulus), actuationsAt: drivers.Index(d.Receive, signals.Actuations),
	}
	for _, f := range d.Receive {
		l.echoes = append(l.echoes, drivers.Index(d.Send, f.Name))
	}
	if l.actuationsAt >= 0 {
		l.modulus = d.Receive[l.actuationsAt].Largest() + 1
	}
	return l
}

func (l *logic) input(at int, def float64) float64 {
	if at < 0 {
		return def
	}
	return l.in[at]
}

// told returns the encounter that the inputs name. A device that is told of none is always in one.
func (l *logic) told() float64 { return l.input(l.encounterAt, 1) }

func (l *logic) stimulated() bool { return l.told() != 0 && l.input(l.stimulusAt, 0) >= 1 }

func (l *logic) reset() { l.high, l.actuations = false, 0 }

func (l *logic) step() {
	if l.told() != l.encounter {
		l.encounter = l.told()
		l.reset()
	}
	high := l.stimulated()
	if high && !l.high && l.random.Float64() >= l.miss {
		l.actuations++
	}
	l.high = high
	for i, at := range l.echoes {
		l.out[i] = l.input(at, 0)
	}
	if l.actuationsAt >= 0 {
		l.out[l.actuationsAt] = float64(l.actuations % l.modulus)
	}
}
