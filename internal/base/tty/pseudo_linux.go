package tty

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	pseudoDir = "/dev/pts/"
	// linkTime, as the time of its last change, tells a link of ours from another program's.
	linkTime = 1
)

// Serve opens a device's end of the line at path. If a port is there, it is
// used. Otherwise Serve makes a pseudo-terminal, and links it there until Close.
func Serve(path string, s Settings) (*Port, error) {
	if leftOver(path) {
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return makePseudo(path)
	}
	if held, _ := served(path); held { // Open words an error
		return nil, fmt.Errorf("%s: another emulator stands in for this port (stop it, or choose another path)", path)
	}
	return Open(path, s)
}

// leftOver reports whether path links to a pseudo-terminal that is gone. Its
// number may belong to a newer one by now, such as somebody's shell.
func leftOver(path string) bool {
	target, err := os.Readlink(path)
	link, linkErr := os.Lstat(path)
	if err != nil || linkErr != nil || !strings.HasPrefix(target, pseudoDir) {
		return false
	}
	held, err := served(path)
	return errors.Is(err, fs.ErrNotExist) || err == nil && !held && link.ModTime().Unix() == linkTime
}

// claim is the lock that says a terminal is served at this very path. Its place
// follows from the path, since another emulator may get a dead one's terminal.
func claim(path string) *unix.Flock_t {
	var dir unix.Stat_t
	_ = unix.Stat(filepath.Dir(path), &dir) // without the folder there is no link either
	place := crc32.ChecksumIEEE(fmt.Append(nil, dir.Dev, dir.Ino, filepath.Base(path)))
	return &unix.Flock_t{Type: unix.F_WRLCK, Start: int64(place), Len: 1}
}

// served reports whether the terminal has the path's claim on it.
func served(path string) (bool, error) {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return false, err
	}
	defer unix.Close(fd)
	lock := claim(path)
	err = unix.FcntlFlock(uintptr(fd), unix.F_OFD_GETLK, lock)
	return err == nil && lock.Type != unix.F_UNLCK, err
}

func makePseudo(path string) (*Port, error) {
	master, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("making a pseudo-terminal: %w", err)
	}
	p := &Port{fd: master, pseudo: true}
	name, err := p.holdTerminal(path)
	if err == nil {
		err = os.Symlink(name, path)
	}
	if link, ok := errors.AsType[*os.LinkError](err); ok {
		err = fmt.Errorf("%w (for the emulator, give the rig a port in a folder that you may write, such as ./board.tty)", link.Err)
	}
	if err != nil {
		p.Close()
		return nil, fmt.Errorf("%s: making a pseudo-terminal: %w", path, err)
	}
	_ = unix.Lutimes(path, []unix.Timeval{{Sec: linkTime}, {Sec: linkTime}}) // unmarked, it works as well
	release := p.undo
	p.undo = func() {
		if target, _ := os.Readlink(path); target == name {
			os.Remove(path)
		}
		release()
	}
	return p, nil
}

// holdTerminal keeps the other end open and raw, so that this one sees no
// hang-up, and no echo, between that end's users.
func (p *Port) holdTerminal(path string) (name string, err error) {
	number, err := unix.IoctlGetUint32(p.fd, unix.TIOCGPTN)
	if err = errors.Join(err, unix.IoctlSetPointerInt(p.fd, unix.TIOCSPTLCK, 0)); err != nil {
		return "", err
	}
	name = fmt.Sprint(pseudoDir, number)
	fd, err := unix.Open(name, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		return "", err
	}
	p.undo = func() { unix.Close(fd) }
	raw := unix.Termios{Cflag: unix.CREAD | unix.CLOCAL | unix.CS8 | unix.B38400}
	raw.Cc[unix.VMIN] = 1
	return name, errors.Join(unix.IoctlSetTermios(fd, unix.TCSETS, &raw),
		unix.FcntlFlock(uintptr(fd), unix.F_OFD_SETLK, claim(path)))
}
