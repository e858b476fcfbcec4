package signals

// The fields that have a meaning in an encounter with a mine. No other file spells them.
const (
	Time       = "time"       // since the encounter began
	Range      = "range"      // from the mine to the nearest ship
	Stimulus   = "stimulus"   // the notional level of all ships together
	Actuations = "actuations" // how often the device has actuated in this encounter
)

var encounterUnits = map[string]string{Time: "s", Range: "m", Stimulus: ""}

// InEncounter returns the signal as it is during an encounter with a mine.
func (s Signal) InEncounter() Signal {
	if unit, known := encounterUnits[s.Name]; known && s.Source == FromRig {
		s.Source, s.Unit = FromEncounter, unit
	}
	return s
}

// IsClock reports whether the signal only repeats the encounter's time, and so is not worth a plot.
func (s Signal) IsClock() bool { return s.Name == Time && s.Source == FromEncounter }

// A Ship is one in an encounter, as a rig's own signals see it.
type Ship struct {
	Object                      uint32
	X, Y, Range, Speed, Heading float64 // X and Y are from the mine
}
