package analysis

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// An envelope thins signals of any length to a bounded number of buckets, and
// keeps each bucket's lowest and highest value, so that no peak is lost.
type envelope struct {
	most    int // buckets
	per     int // samples in a full one
	filled  int // in the last
	buckets []bucket
}

type bucket struct {
	from, to float64
	spans    []span
}

type span struct {
	low, high float64
	falls     bool // the high came first
}

func (s *span) add(v float64) {
	switch {
	case v-v != 0:
	case s.low != s.low:
		s.low, s.high = v, v
	case v < s.low:
		s.low, s.falls = v, true
	case v > s.high:
		s.high, s.falls = v, false
	}
}

func (s span) ordered() (first, second float64) {
	if s.falls {
		return s.high, s.low
	}
	return s.low, s.high
}

// add takes one sample of each signal. A time before the last counts as the last.
func (e *envelope) add(at float64, values ...float64) {
	n := len(e.buckets)
	if n > 0 {
		at = max(at, e.buckets[n-1].to)
	}
	if n == 0 || e.filled >= e.per {
		if n >= e.most {
			e.buckets, e.per = merged(e.buckets, 2), 2*max(e.per, 1)
		}
		spans := make([]span, len(values))
		for i := range spans {
			spans[i] = span{low: math.NaN(), high: math.NaN()}
		}
		e.buckets, e.filled = append(e.buckets, bucket{from: at, spans: spans}), 0
	}
	last := &e.buckets[len(e.buckets)-1]
	last.to, e.filled = at, e.filled+1
	for i, v := range values {
		last.spans[i].add(v)
	}
}

func merged(buckets []bucket, by int) (out []bucket) {
	for i, b := range buckets {
		if i%by == 0 {
			out = append(out, bucket{b.from, b.to, append([]span(nil), b.spans...)})
			continue
		}
		last := &out[len(out)-1]
		last.to = b.to
		for j, s := range b.spans {
			first, second := s.ordered()
			last.spans[j].add(first)
			last.spans[j].add(second)
		}
	}
	return out
}

// stride is how many of n must go for one, to leave at most most.
func stride(n, most int) int { return max((n+most-1)/max(most, 1), 1) }

// columns returns the times and then each signal, from at most this many buckets.
func (e *envelope) columns(most int) (columns []numbers) {
	for _, b := range merged(e.buckets, stride(len(e.buckets), most)) {
		if columns == nil {
			columns = make([]numbers, 1+len(b.spans))
		}
		columns[0] = append(columns[0], b.from, b.to)
		for i, s := range b.spans {
			first, second := s.ordered()
			columns[i+1] = append(columns[i+1], first, second)
		}
	}
	return columns
}

// numbers are written briefly, and as null where they are not finite.
type numbers []float64

func (list numbers) MarshalJSON() ([]byte, error) {
	b := []byte{'['}
	for i, v := range list {
		if i > 0 {
			b = append(b, ',')
		}
		switch size := math.Abs(v); {
		case v-v != 0:
			b = append(b, "null"...)
		case size >= 100 && size < 1e12:
			b = strconv.AppendFloat(b, math.Round(v*1e3)/1e3, 'f', -1, 64)
		default:
			b = strconv.AppendFloat(b, v, 'g', 6, 64)
		}
	}
	return append(b, ']'), nil
}

// A decimal is a list of numbers with so many digits each, or with all if that is 0.
type decimal struct {
	list   []float64
	digits int
}

func (d decimal) MarshalJSON() ([]byte, error) {
	b := []byte{'['}
	for i, v := range d.list {
		if i > 0 {
			b = append(b, ',')
		}
		switch {
		case v-v != 0:
			b = append(b, "null"...)
		case v == math.Trunc(v) && math.Abs(v) < 1e15:
			b = strconv.AppendInt(b, int64(v), 10)
		default:
			b = strconv.AppendFloat(b, v, 'g', cmp.Or(d.digits, -1), 64)
		}
	}
	return append(b, ']'), nil
}

// sample keeps about this many of a list, evenly, with its first and last.
func sample[T any](list []T, most int) (kept []T) {
	if len(list) <= most {
		return list
	}
	for i, by := 0, stride(len(list), most); i < len(list) && most > 0; i++ {
		if i%by == 0 || i == len(list)-1 {
			kept = append(kept, list[i])
		}
	}
	return kept
}

func first[T any](list []T, n int) []T { return append([]T{}, list[:min(n, len(list))]...) }

func brief(text string, most int) string {
	if len(text) <= most {
		return text
	}
	return strings.ToValidUTF8(text[:most], "") + "…"
}
