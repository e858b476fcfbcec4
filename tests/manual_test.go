package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

func blocks(t *testing.T, page, language string) (found []string) {
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", page))
	for _, m := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		found = append(found, m[1])
	}
	if err != nil || found == nil {
		t.Fatalf("%s has no %s: %v", page, language, err)
	}
	return found
}

// hurry stands in for the command, to cut the waiting short.
const hurry = `
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
tidelock() {
  case "$*" in
    simhw*) exec "$0" "$@" ;;
    *--lockstep*) "$0" "$@" ;;
    run* | replay*--speed*) "$0" "$@" --speed 4 ;;
    soak* | doctor*) "$0" "$@" --for 1s ;;
    *) "$0" "$@" ;;
  esac
}
`

func TestTheManualsPagesRun(t *testing.T) {
	if raceDetector || testing.Short() {
		t.Skip("slow")
	}
	dir := t.TempDir()
	os.Symlink(filepath.Join(testenv.Root(t), "examples"), dir+"/examples")
	for _, page := range []string{"first-test.md", "first-scenario.md", "replay.md", "tuning.md", "segments.md", "campaigns.md", "sensors.md"} {
		script := regexp.MustCompile(`(?m)&( +#.*)?$`).ReplaceAllString(strings.Join(blocks(t, page, "sh"), ""), "> ready.txt 2>&1 & until grep -qs Ready ready.txt; do sleep 0.02; done; rm ready.txt")
		cmd := shell("set -e" + hurry + script)
		if cmd.Dir, cmd.SysProcAttr = dir, (&syscall.SysProcAttr{Setpgid: true}); page == "first-test.md" {
			cmd.Dir = t.TempDir()
		}
		startCommand(t, cmd).expect(0)
	}
}

func TestTheManualsFilesAreValid(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, "harbor.csv.gz", track("a 0 0 0"))
	save(t, dir, "trial.csv", "Boat,Seen at,x,y\nb,01/01/2020 00:00,0,0")
	for page, beside := range map[string]string{
		"scenarios.md": "", "tracks.md": "", "campaigns.md": "", "pools.md": "", "sensors.md": "", "rigs.md": "", "networks.md": "", "tuning.md": "devices: [{name: d, driver: shm, path: d}]",
	} {
		for _, text := range blocks(t, page, "yaml") {
			start(t, "validate", save(t, dir, "file.yaml", text+beside)).expect(0, "valid")
		}
	}
}

func TestTheManualsTestsAreValid(t *testing.T) {
	dir := copyExample(t, "thermostat")
	os.Rename(dir+"/rig.yaml", dir+"/thermostat.yaml")
	for _, text := range blocks(t, "tests.md", "yaml") {
		start(t, "validate", save(t, dir, "file.yaml", text)).expect(0, "valid")
	}
}

func TestInitOverwritesNothing(t *testing.T) {
	dir := t.TempDir()
	save(t, dir, "rig.yaml", "mine")
	if start(t, "init", dir).expect(2, "never overwrites"); len(must(os.ReadDir(dir))) != 1 {
		t.Error("it wrote some of its files")
	}
	start(t, "--version").expect(0, "tidelock ", runtime.GOARCH)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestBashCompletes(t *testing.T) {
	cmd := shell(`source <("$0" completion bash); COMP_WORDS=(tidelock run --lock) COMP_CWORD=2; _tidelock; echo "${COMPREPLY[@]}"`)
	startCommand(t, cmd).expect(0, "--lockstep\n")
	startCommand(t, exec.Command(binary(), "completion", "fish")).expect(0, "--replications")
}
