package explain

import (
	_ "embed"
	"fmt"
	"os"
	"strings"

	"github.com/tidelock/tidelock/internal/base/refusal"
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
	if c.Out == "" {
		_, err := fmt.Print(pythonModule)
		return err
	}
	firstLine, _, _ := strings.Cut(pythonModule, "\n")
	if old, _ := os.ReadFile(c.Out); len(old) > 0 && !strings.HasPrefix(string(old), firstLine) {
		return refusal.Mark(fmt.Errorf("%s: holds something else, and is left as it is (choose another name)", c.Out))
	}
	return refusal.Mark(os.WriteFile(c.Out, []byte(pythonModule), 0o666))
}
