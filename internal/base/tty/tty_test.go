package tty

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

func TestSettingsReachThePort(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tty")
	device, err := Serve(path, Settings{})
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	for _, baud := range []int{4800, 31250} {
		port, err := Open(path, Settings{Baud: baud, StopBits: 2, Parity: "odd", Flow: "rtscts"})
		if err != nil {
			t.Fatal(err)
		}
		const want = unix.CSTOPB | unix.PARODD | unix.CRTSCTS // a pseudo-terminal clears PARENB
		if got, _ := unix.IoctlGetTermios(port.fd, unix.TCGETS2); int(got.Ospeed) != baud || got.Cflag&want != want || got.Iflag != unix.INPCK|unix.PARMRK || got.Lflag != 0 {
			t.Errorf("%d baud: %+v", baud, got)
		}
		port.Close()
	}
}

func TestLeftOverLinkNeverReachesAnotherTerminal(t *testing.T) {
	master, shell, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	defer master.Close()
	defer shell.Close()
	path := filepath.Join(t.TempDir(), "tty")
	os.Symlink(shell.Name(), path)
	unix.Lutimes(path, []unix.Timeval{{Sec: linkTime}, {Sec: linkTime}})
	if _, err := Open(path, Settings{Baud: 9600}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("opening it: %v", err)
	}
	device, err := Serve(path, Settings{Baud: 9600})
	if err != nil {
		t.Fatal(err)
	}
	defer device.Close()
	if target, _ := os.Readlink(path); target == shell.Name() {
		t.Error("the link still names the shell's terminal")
	}
}
