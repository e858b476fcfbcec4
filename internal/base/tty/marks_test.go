package tty

import "testing"

func TestMarksAreUndoneWhereverTheReadsAreCut(t *testing.T) {
	const line, want = "a\xff\xffb\xff\x00cd", "a\xffbcd"
	for cut := range len(line) + 1 {
		var m marks
		got, damaged := "", ""
		for _, read := range [][]byte{[]byte(line[:cut]), []byte(line[cut:])} {
			got += string(read[:m.unmark(read)])
			from, to := m.Damaged()
			damaged += string(read[from:to])
		}
		if got != want || damaged != "c" {
			t.Errorf("cut at %d: %q with %q damaged, want %q with c", cut, got, damaged, want)
		}
	}
}
