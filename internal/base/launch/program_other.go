//go:build !linux

package launch

import (
	"time"

	"github.com/tidelock/tidelock/internal/base/host"
)

// A Program is another program, running as a child. None can be started on this system.
type Program struct{}

// StartProgram fails.
func StartProgram(string, int, File, ...File) (*Program, error) { return nil, host.ErrNeedsLinux }

func (*Program) Ended() string      { return "" }
func (*Program) Stop(time.Duration) {}
