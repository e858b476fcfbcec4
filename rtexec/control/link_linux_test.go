package control

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"testing"
)

// The numbers are those of docs/segments.md.
func TestBothVersionsOfTheSegmentOpen(t *testing.T) {
	for journal, want := range map[int][3]uint32{0: {1, 5_313_088, 0}, 4 << 20: {1, 5_313_088, 0}, 5 << 20: {2, 5_313_088 + 4<<20, 8 << 20}} {
		path := filepath.Join(t.TempDir(), "segment")
		maker, err := OpenFor(path, BridgeSide, journal)
		if err != nil {
			t.Fatal(err)
		}
		other, err := Open(path, ExecutiveSide)
		if err != nil {
			t.Fatal(err)
		}
		file, _ := os.ReadFile(path)
		at := func(offset int) uint32 { return binary.LittleEndian.Uint32(file[offset:]) }
		if got := [3]uint32{at(12), at(16), at(20)}; got != want {
			t.Errorf("a journal of %d bytes has the version, size and shape %v, want %v", journal, got, want)
		}
		var e Entry
		other.Journal.Write(&Entry{Kind: Frame, Frame: 7, OutputLate: 9})
		if got, err := maker.Journal.Read(&e); !got || e.Frame != 7 || e.OutputLate != 9 {
			t.Errorf("read %+v and %v, want frame 7 with outputs 9ns late", e, err)
		}
		other.Close()
		maker.Close()
	}
}
