package cli

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

var (
	commandLine = regexp.MustCompile(`(?m)^[\t ]*(?:tidelock|go run \./cmd/tidelock) ([^#&|>\n]*)`)
	word        = regexp.MustCompile(`"[^"]*"|'[^']*'|[^\s']+`)
	link        = regexp.MustCompile(`\]\(([^)#:]*)(#[^)]*)?\)`)
	notInAnchor = regexp.MustCompile(`[^a-z0-9 _-]`)
)

// parseAll checks every command line in a text against the flags, and counts them.
func parseAll(t *testing.T, where, text string) int {
	lines := commandLine.FindAllStringSubmatch(strings.ReplaceAll(text, "\\\n", ""), -1)
	for _, line := range lines {
		if _, err := kong.Must(&commands{}).Parse(word.FindAllString(line[1], -1)); err != nil {
			t.Errorf("%s: %s: %v", where, line[0], err)
		}
	}
	return len(lines)
}

func TestEveryCommandHasAnExampleThatParses(t *testing.T) {
	for _, command := range kong.Must(&commands{}).Model.Children {
		if !command.Hidden && (command.Group == nil || parseAll(t, command.Name, strings.ReplaceAll(strings.ReplaceAll(command.Detail, "source <(", ""), "bash)", "bash")) == 0) {
			t.Errorf("%s has no group or no example", command.Name)
		}
	}
}

func TestTheManualsCommandsParseAndItsLinksLead(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	readme, _ := os.ReadFile("../../README.md")
	for _, page := range append(pages, "../../README.md") {
		text, _ := os.ReadFile(page)
		if parseAll(t, page, string(text)); !strings.Contains(string(readme), "docs/"+filepath.Base(page)) && filepath.Base(page) != "README.md" {
			t.Errorf("the README does not list %s", page)
		}
		for _, l := range link.FindAllStringSubmatch(string(text), -1) {
			target := page
			if l[1] != "" {
				target = filepath.Join(filepath.Dir(page), l[1])
			}
			_, err := os.Stat(target)
			there, _ := os.ReadFile(target)
			found := l[2] == ""
			for line := range strings.Lines(string(there)) {
				heading := notInAnchor.ReplaceAllString(strings.ToLower(strings.TrimSpace(strings.TrimLeft(line, "#"))), "")
				found = found || line[0] == '#' && "#"+strings.ReplaceAll(heading, " ", "-") == l[2]
			}
			if err != nil || !found {
				t.Errorf("%s: nothing at %s%s", page, l[1], l[2])
			}
		}
	}
}
