package results

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/tidelock/tidelock/drivers"
)

// addDevice adds a device's statistics to those of the same name. Each quantile is the greater one.
func (h *Hardware) addDevice(more drivers.Statistics) {
	i := slices.IndexFunc(h.Devices, func(d drivers.Statistics) bool { return d.Device == more.Device })
	if i < 0 {
		h.Devices = append(h.Devices, more)
		return
	}
	sum := &h.Devices[i]
	counters, added := reflect.ValueOf(&sum.Counters).Elem(), reflect.ValueOf(more.Counters)
	for n := range counters.NumField() {
		counters.Field(n).SetUint(counters.Field(n).Uint() + added.Field(n).Uint())
	}
	a, b := sum.RoundTrip, more.RoundTrip
	octaves := slices.Clone(a.Histogram)
	for _, octave := range b.Histogram {
		at, found := slices.BinarySearchFunc(octaves, octave, func(x, y [2]float64) int { return cmp.Compare(x[0], y[0]) })
		if found {
			octaves[at][1] += octave[1]
		} else {
			octaves = slices.Insert(octaves, at, octave)
		}
	}
	sum.RoundTrip = drivers.RoundTrip{P50: max(a.P50, b.P50), P99: max(a.P99, b.P99), Max: max(a.Max, b.Max), Histogram: octaves}
}
