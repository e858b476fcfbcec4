package tests

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidelock/tidelock/internal/store/results"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

// emulatedSweep saves a test of two cases whose device b is sent these fields before x, and answers e by this logic.
func emulatedSweep(t *testing.T, fields, logic string) (file string) {
	dir := t.TempDir()
	save(t, dir, "rig.yaml", fmt.Sprintf("devices: [{name: b, driver: serial, port: b.tty, framing: cobs, timeout: 20s, send: [%[1]s{name: x, type: u8}], receive: [%[1]s{name: e, type: u16}]}]", fields))
	save(t, dir, "logic.yaml", logic)
	return save(t, dir, "t.yaml", "rig: rig.yaml\nemulate: logic.yaml\nframe: 10ms\nduration: 100ms\nparameters: {p: 1}\nsignals: {b.x: p}\nsweep: {p: [1, 2]}")
}

const echoedFields = "{name: encounter, type: u8}, {name: sequence, type: u16}, "

func TestShardsOfAnEmulatorWithAnotherTableAreNotMerged(t *testing.T) {
	t.Parallel()
	file := emulatedSweep(t, echoedFields, "models: {g: {table: g.csv}}\nsignals: {b.e: g.v}")
	shard := func(which string, value int) *tested {
		save(t, filepath.Dir(file), "g.csv", fmt.Sprintf("time,v\n0,%[1]d\n1,%[1]d\n", value))
		return runTest(t, 0, file, "--lockstep", "--shard", which)
	}
	first, same, other := shard("0/2", 1), shard("1/2", 1), shard("1/2", 9)
	start(t, "merge", first.dir, other.dir, "--out", t.TempDir()+"/no").expect(2, "is of another test")

	log := must(runlog.Open(first.dir + "/run.mcap"))
	defer log.Close()
	table := fmt.Sprintf("%x", sha256.Sum256([]byte("time,v\n0,1\n1,1\n")))
	if files := fmt.Sprint(log.Run.Direct.Test.Files); !strings.Contains(files, "g.csv "+table) {
		t.Errorf("the log's files: %s, want g.csv with %s", files, table)
	}
	start(t, "validate", emulatedSweep(t, echoedFields, "signals: {b.e: b.y}")).expect(2, "logic.yaml:1")

	var merged results.Direct
	start(t, "merge", first.dir, same.dir, "--out", t.TempDir()+"/all", "--json").json(&merged)
	a, b, sum := first.Hardware.Devices[0], same.Hardware.Devices[0], merged.Hardware.Devices
	trips := func(octaves ...[][2]float64) (n float64) {
		for _, list := range octaves {
			for _, octave := range list {
				n += octave[1]
			}
		}
		return n
	}
	if len(sum) != 1 || sum[0].Sent != a.Sent+b.Sent || trips(sum[0].RoundTrip.Histogram) != trips(a.RoundTrip.Histogram, b.RoundTrip.Histogram) {
		t.Errorf("the merged devices: %+v, want one that is the sum of %+v and %+v", sum, a, b)
	}
}

func TestLogicThatIsNeverResetIsShardedOnlyWithoutState(t *testing.T) {
	t.Parallel()
	for _, formula := range []string{"prev(b.e, 0) + b.x", "time", "9 + noise()", "edges(b.x > 0)"} {
		logic := fmt.Sprintf("signals: {b.e: %q}", formula)
		start(t, "test", emulatedSweep(t, "", logic), "--shard", "0/2").expect(2, "keeps its state")
		runTest(t, 0, emulatedSweep(t, echoedFields, logic), "--lockstep", "--shard", "0/2")
	}
	runTest(t, 0, emulatedSweep(t, "", "signals: {b.e: 2 * b.x}"), "--lockstep", "--shard", "1/2").wantColumn(t, "b.e", "0 4 4 4 4 4 4 4 4 4 4")
}

func TestEachShardHasItsOwnEmulatedCANAdapter(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	file := save(t, dir, "t.yaml", "rig: rig.yaml\nemulate: logic.yaml\nframe: 10ms\nduration: 100ms\nparameters: {p: 1}\nsignals: {b.Out.x: p}\nsweep: {p: [1, 2]}")
	save(t, dir, "logic.yaml", "signals: {b.In.e: 2 * b.Out.x}")
	save(t, dir, "b.dbc", "BO_ 1 Out: 1 A\n SG_ x : 0|8@1+ (1,0) [0|0] \"\" B\nBO_ 2 In: 1 B\n SG_ e : 0|8@1+ (1,0) [0|0] \"\" A\n")
	save(t, dir, "rig.yaml", "devices: [{name: b, driver: slcan, port: b.tty, bitrate: 500k, dbc: b.dbc, timeout: 20s, send: [{message: Out}], receive: [{message: In}]}]")
	save(t, dir, "b.tty", "in the way of an emulator that uses this folder")
	if got := runTest(t, 0, file, "--lockstep", "--shard", "1/2").column(t, "b.In.e"); got[len(got)-1] != 4 {
		t.Errorf("b.In.e: %v, want it to end at 4", got)
	}
	if info, err := os.Lstat(dir + "/b.tty"); err != nil || !info.Mode().IsRegular() {
		t.Errorf("the file beside the rig was replaced: %v, %v", info, err)
	}
}
