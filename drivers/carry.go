package drivers

import "math"

// Carry changes each output among values, which are in the order of Signals, to
// what is left of it in its field. A bank does so too, before a frame is logged.
func (r *Rig) Carry(values []float64) {
	for _, d := range r.Devices {
		for i := range d.Send {
			values[i] = d.Send[i].carried(values[i])
		}
		values = values[len(d.Send)+len(d.Receive)+1:]
	}
}

// Carried returns what is left of a signal's value after the wire.
func (f *Field) Carried(v float64) float64 { return f.carried(v) }

// Limits returns the ends of the field's range, and the step between its values. A float's ends are infinite.
func (f *Field) Limits() (low, high, step float64) {
	step = f.scale
	if f.onBus != nil {
		step = f.onBus.Scale
	}
	return f.carried(math.Inf(-1)), f.carried(math.Inf(1)), math.Abs(step)
}

// Value returns the constant that is sent during an encounter, unless a model sets the field.
func (f *Field) Value() float64 { return f.value }
