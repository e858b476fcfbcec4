// Package tty opens serial ports and pseudo-terminals, for reads and writes that never block.
package tty

import (
	"cmp"
	"errors"
	"time"
)

// The choices of a line's settings. The first of each is the default.
var (
	Parities = []string{"none", "even", "odd"}
	Flows    = []string{"none", "rtscts", "xonxoff"}
)

// ErrHangUp says that a port has gone away.
var ErrHangUp = errors.New("the line hung up (is the adapter unplugged?)")

// Settings describe a line. Only Baud is needed.
type Settings struct {
	Baud               int
	DataBits, StopBits int
	Parity, Flow       string
}

// Bits returns how many bits a byte takes on the line.
func (s Settings) Bits() int {
	bits := 1 + cmp.Or(s.DataBits, 8) + cmp.Or(s.StopBits, 1)
	if s.Parity == "even" || s.Parity == "odd" {
		bits++
	}
	return bits
}

// Time returns how long n bytes take, which without a rate is no time.
func (s Settings) Time(n int) time.Duration {
	if s.Baud == 0 {
		return 0
	}
	return time.Duration(n*s.Bits()) * time.Second / time.Duration(s.Baud)
}
