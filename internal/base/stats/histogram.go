// Package stats sums up timings.
package stats

import (
	"fmt"
	"math"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// A Histogram holds any number of durations, to three digits. The zero value is empty.
type Histogram struct {
	hdr *hdrhistogram.Histogram
	max time.Duration // kept apart, since HDR drops what is out of its range
}

const histogramTop = 10 * time.Second

// Add counts a duration.
func (h *Histogram) Add(d time.Duration) {
	if h.hdr == nil {
		h.hdr = hdrhistogram.New(1, int64(histogramTop), 3)
	}
	h.max = max(h.max, d)
	_ = h.hdr.RecordValue(int64(min(max(d, 0), histogramTop))) // within the range
}

// Micros is a histogram's quantiles, in microseconds.
type Micros struct {
	P50  float64 `json:"p50"`
	P99  float64 `json:"p99"`
	P999 float64 `json:"p999"`
	Max  float64 `json:"max"`
}

// Micros returns the quantiles.
func (h *Histogram) Micros() Micros {
	if h.hdr == nil {
		return Micros{}
	}
	at := func(percent float64) float64 {
		return float64(min(h.hdr.ValueAtPercentile(percent), int64(h.max))) / 1e3
	}
	return Micros{at(50), at(99), at(99.9), float64(h.max) / 1e3}
}

func (m Micros) String() string {
	return fmt.Sprintf("p50 %s  p99 %s  max %s µs", Digits(m.P50), Digits(m.P99), Digits(m.Max))
}

// Digits formats a figure with about three digits, and no exponent.
func Digits(v float64) string {
	decimals := 0
	if v != 0 {
		decimals = min(max(2-int(math.Floor(math.Log10(math.Abs(v)))), 0), 2)
	}
	return fmt.Sprintf("%.*f", decimals, v)
}
