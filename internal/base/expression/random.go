package expression

import (
	"hash/fnv"
	"math"

	"github.com/tidelock/tidelock/internal/base/portable"
)

// Hash names a stream of random numbers.
func Hash(name string) uint64 {
	h := fnv.New64a()
	h.Write([]byte(name))
	return h.Sum64()
}

// Bits returns a stream's random bits for this frame. They follow from the seed,
// the stream and the frame alone, so adding a signal changes no other's noise.
func (m *Machine) Bits(stream uint64) uint64 {
	var h uint64
	for _, v := range [...]uint64{m.Seed, stream, uint64(m.Frame)} { // the finaliser of SplitMix64
		h = (h ^ v) + 0x9e3779b97f4a7c15
		h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
		h = (h ^ h>>27) * 0x94d049bb133111eb
		h ^= h >> 31
	}
	return h
}

// Uniform returns a stream's number for this frame, from 0 up to 1.
func (m *Machine) Uniform(stream uint64) float64 {
	return float64(float64(m.Bits(stream)>>11) / (1 << 53))
}

// Normal returns a stream's number for this frame, with a mean of 0 and a deviation of 1.
func (m *Machine) Normal(stream uint64) float64 {
	return math.Sqrt(-2*portable.Log(1-m.Uniform(stream))) * portable.Cos(2*math.Pi*m.Uniform(^stream))
}
