package tests

import (
	"path/filepath"
	"testing"

	"github.com/tidelock/tidelock/internal/base/testenv"
)

// testdata/released holds what the released commit wrote. None of it may ever be changed.

func TestEveryKindOfReleasedLogOpensWhole(t *testing.T) {
	for kind, table := range map[string]string{"clock": "events", "campaign": "events", "steered": "events", "fed": "events", "recorded": "changes"} {
		t.Run(kind, func(t *testing.T) {
			dir, out := must(filepath.Abs("testdata/released/"+kind)), filepath.Join(t.TempDir(), "table.csv")
			start(t, "export", dir, "--table", table, "--out", out).expect(0)
			got, want := readCSV(t, out), readCSV(t, filepath.Join(dir, table+".csv"))
			if len(got) != len(want) {
				t.Fatalf("%d rows of %s, want %d", len(got), table, len(want))
			}
			for i := range want {
				for column, cell := range want[i] {
					if got[i][column] != cell {
						t.Errorf("%s, row %d: %s is %q, want %q", table, i, column, got[i][column], cell)
					}
				}
			}
			start(t, "report", dir, "--out", filepath.Join(t.TempDir(), "report.html")).expect(0)
			if kind != "recorded" {
				if r := replayed(t, 0, dir, "--verify"); !*r.Identical || r.Frames == 0 {
					t.Errorf("the replay: %+v, want identical frames", r)
				}
			}
		})
	}
}

func TestADeviceOnTheReleasedHeaderStillWorks(t *testing.T) {
	dir := t.TempDir()
	startIn(t, ".", testenv.Program(t, "cc"), "-O2", "-I", "testdata/released", "-o", filepath.Join(dir, "program"), "../examples/c-device/device.c").expect(0)
	rig := copyRig(t, "c-device/rig.yaml", dir)
	startIn(t, dir, "./program").await("ready")
	play(t, onePass, "--rig", rig).wantTable(t, onePassRow)
}

func TestTheBuiltInScenarioHasTheReleasedDigest(t *testing.T) {
	if got := run(t, "--lockstep").Outcomes[0].Digest; got != "6ebcfc93ae71a169" {
		t.Errorf("digest %s, want 6ebcfc93ae71a169", got)
	}
}
