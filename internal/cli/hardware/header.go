package hardware

import (
	"fmt"
	"os"
	"strings"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/shm"
)

type headerCmd struct {
	Out string `placeholder:"FILE" help:"Write it here. Default: standard output."`
}

func (headerCmd) Help() string {
	return "With it a program in C is a device on shared memory, or takes the executive's place.\n\nExample:\n\n\ttidelock header --out tidelock.h"
}

func (c *headerCmd) Run() error {
	if c.Out == "" {
		_, err := fmt.Print(shm.CHeader)
		return err
	}
	if old, _ := os.ReadFile(c.Out); len(old) > 0 && !strings.HasPrefix(string(old), "/* tidelock.h") {
		return refusal.Mark(fmt.Errorf("%s: holds something else, and is left as it is (choose another name)", c.Out))
	}
	return refusal.Mark(os.WriteFile(c.Out, []byte(shm.CHeader), 0o666))
}
