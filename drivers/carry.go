package drivers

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
