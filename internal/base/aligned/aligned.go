// Package aligned has the 64-bit types of go.uber.org/atomic, aligned to eight bytes.
// On a 32-bit processor the plain ones may lie at any multiple of four, and then panic.
package aligned

import (
	standard "sync/atomic"

	"go.uber.org/atomic"
)

// eightBytes takes no room, and passes its alignment on to the struct that it is in.
type eightBytes [0]standard.Int64

// An Int64 is an atomic integer.
type Int64 struct {
	_ eightBytes
	atomic.Int64
}

// A Float64 is an atomic number.
type Float64 struct {
	_ eightBytes
	atomic.Float64
}

// A Duration is an atomic duration.
type Duration struct {
	_ eightBytes
	atomic.Duration
}
