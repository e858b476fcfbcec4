package hardware

import (
	"github.com/tidelock/tidelock/internal/cli/console"
	"github.com/tidelock/tidelock/shm"
)

type headerCmd struct {
	Out string `placeholder:"FILE" help:"Write it here. Default: standard output."`
}

func (headerCmd) Help() string {
	return "With it a program in C is a device on shared memory, or takes the executive's place.\n\nExample:\n\n\ttidelock header --out tidelock.h"
}

func (c *headerCmd) Run() error {
	return console.WriteSource(c.Out, shm.CHeader, "/* tidelock.h")
}
