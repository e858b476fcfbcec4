package runlog

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

// The clock is synctest's, so no sync comes between the steps.
func TestAReaderFreshensTheFileButNotWithoutBound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), FileName)
		w, err := Create(path, Run{})
		if err != nil {
			t.Fatal(err)
		}
		defer w.Close()
		size := func() int64 {
			synctest.Wait()
			info, err := os.Stat(path)
			if err != nil {
				t.Fatal(err)
			}
			return info.Size()
		}
		for i, step := range []struct {
			after       time.Duration
			asks, grows bool
		}{{0, false, false}, {0, true, true}, {freshenEvery / 2, true, false}, {freshenEvery / 2, true, true}, {freshenEvery, false, false}} {
			time.Sleep(step.after)
			before := size()
			if err := w.Write(TopicExecutive, 0, Note{What: NoteSlip}); err != nil {
				t.Fatal(err)
			}
			if step.asks {
				w.Freshen()
			}
			if grew := size() > before; grew != step.grows {
				t.Errorf("step %d: the file grew: %v, want %v", i, grew, step.grows)
			}
		}
	})
}
