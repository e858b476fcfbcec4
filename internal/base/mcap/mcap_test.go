package mcap

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

// sample returns a file of four chunks with five messages each.
func sample(t testing.TB) []byte {
	path := filepath.Join(t.TempDir(), "f.mcap")
	w, err := Create(path, "test")
	if err != nil {
		t.Fatal(err)
	}
	ids := []uint16{w.Add(Channel{Topic: "often"}), w.Add(Channel{Topic: "rare"})}
	for i := range 20 {
		id := ids[0]
		if i == 12 {
			id = ids[1]
		}
		if w.Write(id, uint64(100-i), fmt.Append(nil, i)); i%5 == 4 {
			w.Flush()
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	data, _ := os.ReadFile(path)
	return data
}

func read(data []byte) (messages []string, c *Cursor) {
	f, err := Open(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, &Cursor{file: &File{}}
	}
	f.ChunksWith("rare")
	c = f.Cursor(0)
	for m := c.Next(); m != nil; m = c.Next() {
		messages = append(messages, string(m.Data))
	}
	return messages, c
}

func TestAFileCutAnywhereOpensUpToTheCut(t *testing.T) {
	data := sample(t)
	all, c := read(data)
	if len(all) != 20 || !c.file.Closed() || c.Damage != nil {
		t.Fatalf("whole: %v, %+v", all, c.Damage)
	}
	most := 0
	for n := range data {
		got, c := read(data[:n])
		if c.file.Closed() || c.Damage != nil || len(got) < most || !slices.Equal(got, all[:len(got)]) {
			t.Fatalf("cut at %d: %v, complete %v, %v", n, got, c.file.Closed(), c.Damage)
		}
		most = len(got)
	}
	if most != 20 {
		t.Errorf("without its last byte it has %d messages", most)
	}
}

func TestDamageAnywhereIsReportedAndCostsOneChunk(t *testing.T) {
	for data, at := sample(t), 0; at < len(data); at++ {
		data[at] ^= 0x44
		got, c := read(data)
		data[at] ^= 0x44
		if at >= len(data)-len(magic) && !c.file.Closed() {
			continue
		}
		if len(got) < 15 || !slices.ContainsFunc(c.Damage, func(d Damage) bool { return d.From <= int64(at) && int64(at) < d.To }) {
			t.Fatalf("byte %d of %d: %d messages, %v", at, len(data), len(got), c.Damage)
		}
	}
}

func TestTheIndexLeadsToATopic(t *testing.T) {
	data := sample(t)
	f, _ := Open(bytes.NewReader(data), int64(len(data)))
	offsets, ok := f.ChunksWith("rare")
	if !ok || len(offsets) != 1 || string(f.Cursor(offsets[0]).Next().Data) != "10" {
		t.Errorf("%v, %v", offsets, ok)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sample(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		read(data)
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 64<<20 {
			t.Errorf("%d bytes cost %d", len(data), after.TotalAlloc-before.TotalAlloc)
		}
	})
}
