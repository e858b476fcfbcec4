//go:build !linux

package socket

import (
	"net/netip"
	"time"

	"github.com/tidelock/tidelock/internal/base/host"
)

// absent stands for every socket on a system where none can be opened.
type absent struct{}

func (absent) Read([]byte) (int, error) { return 0, host.ErrNeedsLinux }
func (absent) Wait(time.Duration)       {}
func (absent) Close() error             { return nil }

// The sockets need Linux.
type (
	Datagrams struct{ absent }
	CAN       struct{ absent }
	Stream    struct {
		absent
		Counts
	}
)

// OpenDatagrams fails.
func OpenDatagrams(netip.AddrPort) (*Datagrams, error) { return nil, host.ErrNeedsLinux }

// OpenCAN fails.
func OpenCAN(string, []uint32, bool) (*CAN, error) { return nil, host.ErrNeedsLinux }

// Dial fails.
func Dial(netip.AddrPort) (*Stream, error) { return nil, host.ErrNeedsLinux }

// Listen fails.
func Listen(_, _ netip.AddrPort) (*Stream, error) { return nil, host.ErrNeedsLinux }

func (*Datagrams) Send([]byte, netip.AddrPort) error { return host.ErrNeedsLinux }
func (*Datagrams) Receive([]byte) (int, netip.AddrPort, error) {
	return -1, netip.AddrPort{}, host.ErrNeedsLinux
}
func (*CAN) Write([]byte) error           { return host.ErrNeedsLinux }
func (*CAN) Overflows() uint64            { return 0 }
func (*Stream) Connect() error            { return host.ErrNeedsLinux }
func (*Stream) Write([]byte) (int, error) { return 0, host.ErrNeedsLinux }
func (*Stream) Queued() int               { return 0 }
func (*Stream) Drop()                     {}
