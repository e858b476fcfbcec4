package tty

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func TestADeadEmulatorsLinkNeverLeadsToAnother(t *testing.T) {
	dir, line := t.TempDir(), Settings{Baud: 9600}
	other, err := Serve(dir+"/other", line)
	if err != nil {
		t.Fatal(err)
	}
	defer other.Close()
	terminal, _ := os.Readlink(dir + "/other")
	os.Symlink(terminal, dir+"/dead")
	unix.Lutimes(dir+"/dead", []unix.Timeval{{Sec: linkTime}, {Sec: linkTime}})
	if !leftOver(dir+"/dead") || leftOver(dir+"/./other") {
		t.Errorf("left over: the dead one %t, the living one %t", leftOver(dir+"/dead"), leftOver(dir+"/other"))
	}
}
