package explain

import (
	_ "embed"
	"strings"

	"github.com/tidelock/tidelock/internal/cli/console"
)

//go:embed tidelock.py
var pythonModule string

type pythonCmd struct {
	Out string `placeholder:"FILE" help:"Write it here. Default: standard output."`
}

func (pythonCmd) Help() string {
	return "The module needs only Python's standard library, and has a fixture for pytest.\n\nExample:\n\n\ttidelock python --out tidelock.py"
}

func (c *pythonCmd) Run() error {
	firstLine, _, _ := strings.Cut(pythonModule, "\n")
	return console.WriteSource(c.Out, pythonModule, firstLine)
}
