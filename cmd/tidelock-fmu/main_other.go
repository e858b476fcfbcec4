//go:build !linux

// Command tidelock-fmu runs one FMU for tidelock, on Linux.
package main

import (
	"fmt"
	"os"

	"github.com/tidelock/tidelock/internal/base/host"
)

func main() {
	fmt.Fprintln(os.Stderr, "tidelock-fmu:", host.ErrNeedsLinux)
	os.Exit(2)
}
