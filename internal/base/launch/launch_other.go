//go:build !linux

package launch

import (
	"os/exec"

	"github.com/tidelock/tidelock/internal/base/host"
)

// NewFile fails: nameless files need Linux.
func NewFile(string, []byte) (File, error) { return File{}, host.ErrNeedsLinux }

// AtPriority calls start.
func AtPriority(_ int, start func()) { start() }

func startTied(*exec.Cmd) error { return host.ErrNeedsLinux }

func (*Child) Freeze() {}
func (*Child) Thaw()   {}

// Ordinary calls start.
func Ordinary(start func()) { start() }
