package tty

import (
	"errors"
	"fmt"
	"io/fs"
	"time"
	"unsafe"

	"github.com/tarm/serial"
	"golang.org/x/sys/unix"
)

// A Port is an open line.
type Port struct {
	fd     int
	pseudo bool
	undo   func() // what Close must do first, or nil
	poll   unix.PollFd
	limit  unix.Timespec
	queued int32

	found  *unix.Termios // the settings to restore
	marked bool          // the kernel marks damaged bytes
	marks
}

// Open opens the port at path for this process alone.
//
// The descriptor is our own, since tarm/serial's blocks, takes silence for the
// end of a file, and cannot be closed during a write.
func Open(path string, s Settings) (*Port, error) {
	if leftOver(path) {
		return nil, explain(path, unix.ENOENT)
	}
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, explain(path, err)
	}
	p := &Port{fd: fd}
	if err := p.setUp(path, s); err != nil {
		p.Close()
		return nil, explain(path, err)
	}
	return p, nil
}

func explain(path string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ENXIO), errors.Is(err, unix.ENODEV):
		return fmt.Errorf("%s: %w (plug the adapter in and look in /dev/serial/by-id, or start 'tidelock simhw --rig FILE' to stand in for it)", path, err)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w (add your user to the dialout group, and log in again)", path, err)
	case errors.Is(err, unix.EBUSY), errors.Is(err, unix.EWOULDBLOCK):
		return fmt.Errorf("%s: busy: another program has the port open (stop it; 'fuser -v %s' names it)", path, path)
	case errors.Is(err, unix.ENOTTY), errors.Is(err, unix.EISDIR):
		return fmt.Errorf("%s: not a serial port (name a device such as /dev/ttyUSB0)", path)
	}
	return fmt.Errorf("%s: %w", path, err)
}

func (p *Port) setUp(path string, s Settings) error {
	found, err := unix.IoctlGetTermios(p.fd, unix.TCGETS2)
	if err != nil {
		return err
	}
	if err := unix.Flock(p.fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return err
	}
	var info unix.Stat_t
	if err := unix.Fstat(p.fd, &info); err != nil {
		return err
	}
	p.found, p.pseudo = found, isPseudo(&info)
	config := serial.Config{
		Name: path, Baud: s.Baud, Size: byte(s.DataBits), StopBits: serial.StopBits(s.StopBits),
		Parity: map[string]serial.Parity{"even": serial.ParityEven, "odd": serial.ParityOdd}[s.Parity],
	}
	configured, err := serial.OpenPort(&config)
	listed := err == nil
	if !listed { // it knows thirty rates
		config.Baud = 9600
		if configured, err = serial.OpenPort(&config); err != nil {
			return err
		}
	}
	configured.Close()

	t, err := unix.IoctlGetTermios(p.fd, unix.TCGETS2)
	if err != nil {
		return err
	}
	if !listed {
		t.Cflag = t.Cflag&^(unix.CBAUD|unix.CIBAUD) | unix.BOTHER
		t.Ispeed, t.Ospeed = uint32(s.Baud), uint32(s.Baud)
	}
	// Unmarked, a byte with a parity or framing error would be dropped or read as 0, and its frame might still seem good.
	if p.marked = config.Parity != 0 || !p.pseudo; p.marked {
		t.Iflag = t.Iflag&^unix.IGNPAR | unix.INPCK | unix.PARMRK
	}
	switch s.Flow {
	case "rtscts":
		t.Cflag |= unix.CRTSCTS
	case "xonxoff":
		t.Iflag |= unix.IXON | unix.IXOFF
		t.Cc[unix.VSTART], t.Cc[unix.VSTOP] = 0x11, 0x13
	}
	if err := unix.IoctlSetTermios(p.fd, unix.TCSETS2, t); err != nil {
		return err
	}
	if t, err = unix.IoctlGetTermios(p.fd, unix.TCGETS2); err != nil {
		return err
	}
	if got := int(t.Ospeed); got != 0 && max(got-s.Baud, s.Baud-got) > s.Baud/25 {
		return fmt.Errorf("the adapter cannot do %d baud, and offers %d (choose another rate)", s.Baud, got)
	}
	// On a pseudo-terminal the flag would outlive a process that is killed.
	if p.pseudo {
		return nil
	}
	p.undo = func() { _ = unix.IoctlSetInt(p.fd, unix.TIOCNXCL, 0) }
	return unix.IoctlSetInt(p.fd, unix.TIOCEXCL, 0)
}

func isPseudo(info *unix.Stat_t) bool {
	return unix.Major(uint64(info.Rdev))&^7 == 136 //nolint:unconvert // narrower on some processors
}

func (p *Port) transfer(call uintptr, b []byte) (int, error) {
	if len(b) == 0 {
		return 0, nil
	}
	n, _, errno := unix.RawSyscall(call, uintptr(p.fd), uintptr(unsafe.Pointer(&b[0])), uintptr(len(b)))
	switch {
	case errno == unix.EAGAIN, errno == unix.EINTR:
		return 0, nil
	case errno != 0, n == 0 && call == unix.SYS_READ:
		return 0, ErrHangUp
	}
	return int(n), nil
}

// Read takes what has come, which may be nothing.
func (p *Port) Read(b []byte) (int, error) {
	n, err := p.transfer(unix.SYS_READ, b)
	if p.marked {
		n = p.unmark(b[:n])
	}
	return n, err
}

// Discard drops what has come and has not been read.
func (p *Port) Discard() { _ = unix.IoctlSetInt(p.fd, unix.TCFLSH, unix.TCIFLUSH) } // Read reports a hang-up

// Made reports whether Serve has made the line, so that no real adapter is on it.
func (p *Port) Made() bool { return p.found == nil }

// Write gives the line what it has room for, which may be nothing.
func (p *Port) Write(b []byte) (int, error) { return p.transfer(unix.SYS_WRITE, b) }

// Wait returns when there is something to read, on a hang-up, or after the timeout.
func (p *Port) Wait(timeout time.Duration) {
	p.poll, p.limit = unix.PollFd{Fd: int32(p.fd), Events: unix.POLLIN}, unix.NsecToTimespec(int64(max(timeout, 0)))
	_, _, _ = unix.Syscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&p.poll)), 1, uintptr(unsafe.Pointer(&p.limit)), 0, 0, 0)
}

// Queued returns how many written bytes have not left yet.
func (p *Port) Queued() int {
	if p.queued = 0; !p.pseudo {
		_, _, _ = unix.RawSyscall(unix.SYS_IOCTL, uintptr(p.fd), unix.TIOCOUTQ, uintptr(unsafe.Pointer(&p.queued)))
	}
	return int(p.queued)
}

// Close drops what has not left, for which the kernel would wait half a minute, and restores the port's settings.
func (p *Port) Close() error {
	if p.found != nil && p.Queued() > 0 { // the output of a port that was refused is another program's
		_ = unix.IoctlSetInt(p.fd, unix.TCFLSH, unix.TCOFLUSH) // fails only after a hang-up
	}
	if p.found != nil {
		p.restore()
	}
	if p.undo != nil {
		p.undo()
	}
	return unix.Close(p.fd)
}

// restore lets the adapter send its last bytes at our rate, unless flow control could hold them for ever.
func (p *Port) restore() {
	request := uint(unix.TCSETSW2)
	if t, err := unix.IoctlGetTermios(p.fd, unix.TCGETS2); err != nil || p.pseudo || t.Cflag&unix.CRTSCTS != 0 || t.Iflag&unix.IXON != 0 {
		request = unix.TCSETS2
	}
	_ = unix.IoctlSetTermios(p.fd, request, p.found) // fails only after a hang-up
}
