package socket

import (
	"errors"
	"fmt"
	"net"
	"time"

	"golang.org/x/sys/unix"
)

// maxFilters is the kernel's limit.
const maxFilters = 512

// A CAN is a raw socket on a SocketCAN interface. It carries the kernel's own frames, error frames too.
type CAN struct{ fd descriptor }

// OpenCAN opens one that hears only these ids, which have the kernel's flag if they are extended. With nil it hears all.
func OpenCAN(name string, ids []uint32, needsFD bool) (*CAN, error) {
	fd, err := open(unix.AF_CAN, unix.SOCK_RAW, unix.CAN_RAW)
	if err != nil {
		return nil, fmt.Errorf("%s: this kernel has no SocketCAN: %w (try 'sudo modprobe can_raw', or an adapter with the driver slcan)", name, err)
	}
	c := &CAN{fd}
	if err := c.setUp(name, ids, needsFD); err != nil {
		c.fd.close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return c, nil
}

func (c *CAN) setUp(name string, ids []uint32, needsFD bool) error {
	link, err := net.InterfaceByName(name)
	switch {
	case err != nil:
		return errors.New("no such interface ('ip link show type can' lists them; 'sudo ip link add vcan0 up type vcan' makes a virtual one)")
	case link.Flags&net.FlagUp == 0:
		return fmt.Errorf("the interface is down (try 'sudo ip link set %s up type can bitrate 500000')", name)
	case link.Flags&net.FlagRunning == 0:
		return fmt.Errorf("the controller is bus-off (check the wiring and the bitrate; 'sudo ip link set %s type can restart' restarts it)", name)
	case needsFD && link.MTU == unix.CAN_MTU:
		return errors.New("the rig has CAN FD messages, and the interface is not set up for them (give 'ip link set' the words 'dbitrate 2000000 fd on')")
	}
	c.fd.enlarge()
	c.fd.set(unix.SOL_CAN_RAW, unix.CAN_RAW_FD_FRAMES, 1)
	c.fd.set(unix.SOL_CAN_RAW, unix.CAN_RAW_ERR_FILTER, unix.CAN_ERR_MASK&^unix.CAN_ERR_LOSTARB) // to lose an arbitration is no error
	if ids != nil && len(ids) <= maxFilters {
		filters := make([]unix.CanFilter, len(ids))
		for i, id := range ids {
			filters[i] = unix.CanFilter{Id: id, Mask: unix.CAN_EFF_FLAG | unix.CAN_RTR_FLAG | unix.CAN_EFF_MASK}
		}
		if err := unix.SetsockoptCanRawFilter(int(c.fd), unix.SOL_CAN_RAW, unix.CAN_RAW_FILTER, filters); err != nil {
			return err
		}
	}
	if err := unix.Bind(int(c.fd), &unix.SockaddrCAN{Ifindex: link.Index}); err != nil {
		return fmt.Errorf("not a CAN interface: %w", err)
	}
	return nil
}

// Read returns the size of the next frame, or 0.
func (c *CAN) Read(frame []byte) (int, error) {
	var from rawAddress
	n, errno := c.fd.receive(frame, 0, &from)
	switch errno {
	case 0:
		return n, nil
	case unix.EAGAIN, unix.EINTR:
		return 0, nil
	}
	return 0, errno
}

// Write sends a frame, or returns ErrFull.
func (c *CAN) Write(frame []byte) error {
	switch _, errno := c.fd.send(frame, nil); errno {
	case 0:
		return nil
	case unix.EAGAIN, unix.ENOBUFS, unix.EINTR:
		return ErrFull
	default:
		return errno
	}
}

// Overflows returns how many frames the kernel has dropped because they were not read in time.
func (c *CAN) Overflows() uint64 { return c.fd.overflows() }

// Wait returns when there may be a frame, or after the timeout.
func (c *CAN) Wait(timeout time.Duration) { c.fd.wait(unix.POLLIN, timeout) }

// Close closes the socket. The interface still sends what it has been given.
func (c *CAN) Close() error { c.fd.close(); return nil }
