package cli

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

// surface lists each command, argument and flag, with what a script can depend on.
func surface(node *kong.Node, path string) []string {
	lines := []string{path}
	for i, v := range node.Positional {
		lines = append(lines, fmt.Sprintf("%s argument %d", path, i+1))
		if !v.Required {
			lines = append(lines, fmt.Sprintf("%s argument %d optional", path, i+1))
		}
		for _, choice := range v.EnumSlice() {
			if choice != "" {
				lines = append(lines, fmt.Sprintf("%s argument %d takes %s", path, i+1, choice))
			}
		}
	}
	for _, f := range node.Flags {
		lines = append(lines, fmt.Sprintf("%s --%s switch=%t default=%q", path, f.Name, f.IsBool(), f.Default))
		for _, choice := range f.EnumSlice() {
			if choice != "" {
				lines = append(lines, fmt.Sprintf("%s --%s takes %s", path, f.Name, choice))
			}
		}
	}
	for _, child := range node.Children {
		if !child.Hidden {
			lines = append(lines, surface(child, path+" "+child.Name)...)
		}
	}
	return lines
}

// testdata/released.txt is the surface of the released commit.
func TestEveryReleasedCommandAndFlagRemains(t *testing.T) {
	released, err := os.ReadFile("testdata/released.txt")
	if err != nil || len(released) == 0 {
		t.Fatal("no list of the released flags:", err)
	}
	present := surface(kong.Must(&commands{}).Model.Node, "tidelock")
	for line := range strings.Lines(string(released)) {
		if line = strings.TrimSpace(line); !slices.Contains(present, line) {
			t.Errorf("gone or changed since the release: %s", line)
		}
	}
}
