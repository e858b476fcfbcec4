package drivers

import (
	"math/bits"
	"time"
)

// Counters say what has happened on the way to a device, and back.
type Counters struct {
	Sent         uint64 `json:"sent"`     // frames, idle ones too
	Received     uint64 `json:"received"` // whole frames, fresh or not
	Stale        uint64 `json:"stale"`    // those in an encounter that answered nothing new
	Other        uint64 `json:"other"`    // good sentences, packets or CAN frames that are not the rig's
	Resent       uint64 `json:"resent"`   // in lockstep, for want of an answer
	Dropped      uint64 `json:"dropped"`  // a later frame took their place, since the line was full
	BadChecksum  uint64 `json:"bad_checksum"`
	SkippedBytes uint64 `json:"skipped_bytes"` // part of no good frame
	Timeouts     uint64 `json:"timeouts"`      // of the device, or of one Modbus request
	Exceptions   uint64 `json:"exceptions"`    // of Modbus
	Reopened     uint64 `json:"reopened"`

	// These are of networks and CAN buses.
	Lost        uint64 `json:"lost,omitempty"` // answers that a sequence or a rolling counter shows to be missing
	Doubled     uint64 `json:"doubled,omitempty"`
	Reordered   uint64 `json:"reordered,omitempty"`
	WrongSize   uint64 `json:"wrong_size,omitempty"`
	Foreign     uint64 `json:"foreign,omitempty"` // datagrams or connections from another sender
	Refused     uint64 `json:"refused,omitempty"` // datagrams, connections, or frames to an adapter
	Disconnects uint64 `json:"disconnects,omitempty"`
	ErrorFrames uint64 `json:"error_frames,omitempty"`
	BusOff      uint64 `json:"bus_off,omitempty"`
	Overflows   uint64 `json:"overflows,omitempty"` // CAN frames that were not read in time
}

// Statistics are one device's, since its bank was opened.
type Statistics struct {
	Device string `json:"device"`
	Counters
	RoundTrip RoundTrip `json:"round_trip_us"`
}

// RoundTrip sums up the microseconds from sending a frame to taking in its
// answer. Quantiles are at most 7% too high.
type RoundTrip struct {
	P50 float64 `json:"p50"`
	P99 float64 `json:"p99"`
	Max float64 `json:"max"`
	// Histogram has a pair for each octave that is not empty: its upper end, and its count.
	Histogram [][2]float64 `json:"histogram"`
}

// steps is how many bins an octave has.
const steps = 16

// A histogram of nanoseconds has a fixed size, so that a frame may add to it.
type histogram struct {
	bins  [60][steps]uint64
	total uint64
	max   time.Duration
}

func (h *histogram) add(d time.Duration) {
	ns := uint64(max(d, steps))
	octave := bits.Len64(ns/steps) - 1
	h.bins[octave][ns>>octave-steps]++
	h.total, h.max = h.total+1, max(h.max, d)
}

func (h *histogram) summary() RoundTrip {
	r := RoundTrip{Max: float64(h.max) / 1e3, Histogram: [][2]float64{}}
	var below uint64
	for octave := range h.bins {
		before, top := below, 0.0
		for step, count := range &h.bins[octave] {
			top = float64(uint64(steps+step+1)<<octave) / 1e3
			if 2*below < h.total {
				r.P50 = min(top, r.Max)
			}
			if 100*below < 99*h.total {
				r.P99 = min(top, r.Max)
			}
			below += count
		}
		if below > before {
			r.Histogram = append(r.Histogram, [2]float64{top, float64(below - before)})
		}
	}
	return r
}
