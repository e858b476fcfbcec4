package replay

import (
	"github.com/tidelock/tidelock/internal/base/mcap"
	"github.com/tidelock/tidelock/internal/run/plant"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// overrides are the values that the operator held, by place, for a model that takes none itself.
type overrides map[int]float64

// take repeats a note of the executive's, if that says that it has set or released a signal.
func (o overrides) take(m *mcap.Message, p *plant.Plant) {
	switch n := runlog.Decode[runlog.Note](m); {
	case n.What != runlog.NoteObeyed || n.Place == nil:
	case p.Program != nil:
		p.Program.Override(*n.Place, n.Value, n.Command != "release")
	case n.Command == "release":
		delete(o, *n.Place)
	default:
		o[*n.Place] = n.Value
	}
}

// apply puts them above the model's outputs.
func (o overrides) apply(values []float64) {
	for place, value := range o {
		if 0 <= place && place < len(values) {
			values[place] = value
		}
	}
}
