package tests

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Each folder under testdata/formats holds what one version of the formats stored. None may ever be changed.
func TestStoredFilesStillOpen(t *testing.T) {
	folders := must(filepath.Glob(must(filepath.Abs("testdata/formats/*"))))
	if len(folders) == 0 {
		t.Fatal("no folder")
	}
	for _, dir := range folders {
		start(t, "validate", dir+"/scenario.yaml", "--rig", dir+"/rig.yaml").expect(0)
		want := result{passages: readCSV(t, dir+"/passages.csv")}
		run(t, dir+"/scenario.yaml", "--lockstep", "--replications", "2").wantTable(t, strings.TrimSpace(want.table()))
		if got := replayed(t, 0, dir+"/run.mcap"); !got.Complete || got.Encounters == 0 {
			t.Errorf("%s: %+v", dir, got)
		}
		replayed(t, 0, dir+"/run.mcap", "--verify")
	}
}

func TestAStoredTestStillRunsAndVerifies(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/formats/v2/test")); err != nil {
		t.Fatal(err)
	}
	const query, want = "select group_concat(round(margin, 3), ' ') from checks", "1.232 0.445 0.0 1.215 0.29 0.0"
	start(t, "replay", dir, "--verify").expect(0, "Identical")
	start(t, "report", dir).expect(0)
	wantRows(t, dir, query, want)
	wantRows(t, runTest(t, 0, dir+"/test.yaml", "--lockstep").dir, query, want)
}

func TestAStoredFolderOfRigRunsStillServes(t *testing.T) {
	plays := t.TempDir()
	if err := os.CopyFS(plays, os.DirFS("testdata/formats/v2/plays")); err != nil {
		t.Fatal(err)
	}
	r := run(t, must(filepath.Abs("testdata/formats/v2/scenario.yaml")), "--lockstep", "--replications", "2", "--plays", plays)
	if h := r.Hardware; h.Runs != 0 || h.Stored != 4 {
		t.Errorf("%d rig runs were played and %d taken from the folder, want 0 and 4", h.Runs, h.Stored)
	}
}
