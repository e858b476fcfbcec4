package mcap

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
)

func TestACursorFollowsAFileThatGrowsByAnyStep(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	w, err := Create(path, "test")
	if err != nil {
		t.Fatal(err)
	}
	channel := w.Add(Channel{Topic: "/t"})
	for i := range 20 {
		if w.Write(channel, uint64(i), nil); i%3 == 0 {
			w.Flush()
		}
	}
	w.Close()
	data, _ := os.ReadFile(path)
	for step := 1; step < 300; step += 47 {
		f, _ := Open(bytes.NewReader(data), int64(len(magic)))
		c, next := f.Cursor(0), uint64(0)
		for size := len(magic); size < len(data)+step; size += step {
			c.Grow(int64(min(size, len(data))))
			for m := c.Next(); m != nil; m = c.Next() {
				if next++; m.Time != next-1 {
					t.Fatalf("step %d: message %d comes as number %d", step, m.Time, next-1)
				}
			}
		}
		if next != 20 || c.Damage != nil {
			t.Fatalf("step %d: %d messages, and the damage %v", step, next, c.Damage)
		}
	}
}
