//go:build !linux

package tty

import (
	"time"

	"github.com/tidelock/tidelock/internal/base/host"
)

// A Port is an open line. None can be opened on this system.
type Port struct{ marks }

// Open fails: lines need Linux.
func Open(string, Settings) (*Port, error) { return nil, host.ErrNeedsLinux }

// Serve fails: lines need Linux.
func Serve(string, Settings) (*Port, error) { return nil, host.ErrNeedsLinux }

func (*Port) Read([]byte) (int, error)  { return 0, ErrHangUp }
func (*Port) Write([]byte) (int, error) { return 0, ErrHangUp }
func (*Port) Wait(time.Duration)        {}
func (*Port) Discard()                  {}
func (*Port) Made() bool                { return false }
func (*Port) Others() []string          { return nil }
func (*Port) Queued() int               { return 0 }
func (*Port) Close() error              { return nil }
