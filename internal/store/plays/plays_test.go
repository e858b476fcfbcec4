package plays

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tidelock/tidelock/encounter"
	"github.com/tidelock/tidelock/internal/base/aligned"
)

func open(t *testing.T, dir string) *Folder {
	f, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestOneOfManyRunsMakesEachPlay(t *testing.T) {
	dir := t.TempDir()
	var made aligned.Int64
	var runs sync.WaitGroup
	for range 6 {
		f := open(t, dir)
		runs.Go(func() {
			for sample := range 10 {
				p, err := f.Take(t.Context(), "k", sample)
				if p == nil && err == nil {
					made.Inc()
					_, err = f.Keep(&encounter.Play{Key: "k", Sample: sample})
				}
				if err != nil {
					t.Error(err)
				}
			}
		})
	}
	runs.Wait()
	if left, _ := os.ReadDir(dir); made.Load() != 10 || len(left) != 10 {
		t.Errorf("%d plays were made and the folder holds %v, want 10 of each", made.Load(), left)
	}
}

func TestAStalledRunIsPassedOverAndTakesTheStoredPlay(t *testing.T) {
	dir := t.TempDir()
	stalled, other := open(t, dir), open(t, dir)
	stalled.beat, other.beat = time.Hour, time.Millisecond
	for _, f := range []*Folder{stalled, other} {
		if p, err := f.Take(t.Context(), "k", 0); p != nil || err != nil {
			t.Fatalf("got %v, %v, want the claim", p, err)
		}
	}
	if p, err := other.Keep(&encounter.Play{Key: "k", End: 1}); p != nil || err != nil {
		t.Fatalf("got %v, %v, want the first play to stand", p, err)
	}
	if p, err := stalled.Keep(&encounter.Play{Key: "k", End: 2}); err != nil || p == nil || p.End != 1 {
		t.Errorf("got %v, %v, want the other's play", p, err)
	}
}

func TestStoredFiles(t *testing.T) {
	fixture, err := os.ReadFile("testdata/v1.json")
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{string(fixture): "", `{"version": 2}`: "upgrade", string(fixture[:30]): "damaged"} {
		dir := t.TempDir()
		os.WriteFile(filepath.Join(dir, "k-3.json"), []byte(text), 0o644)
		p, err := open(t, dir).Take(t.Context(), "k", 3)
		if want == "" && (p == nil || len(p.Actuations) != 1) || want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s gives %v, %v, want %q", text, p, err, want)
		}
	}
}
