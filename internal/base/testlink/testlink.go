// Package testlink is a network link on loopback that a test can slow, hold and cut.
package testlink

import (
	"net"
	"sync"
	"testing"
	"time"

	"go.uber.org/atomic"
)

// A Link passes each connection to its address on to a server.
type Link struct {
	Address string

	held  atomic.Bool
	mu    sync.Mutex
	conns []net.Conn
}

// New returns a link that delays each way, and ends with the test.
func New(t testing.TB, server string, delay time.Duration) *Link {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	l := &Link{Address: listener.Addr().String()}
	t.Cleanup(func() { listener.Close(); l.Cut(); l.Hold(false) })
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			far, err := net.Dial("tcp", server)
			if err != nil {
				near.Close()
				continue
			}
			l.mu.Lock()
			l.conns = append(l.conns, near, far)
			l.mu.Unlock()
			go l.carry(near, far, delay)
			go l.carry(far, near, delay)
		}
	}()
	return l
}

func (l *Link) carry(from, to net.Conn, delay time.Duration) {
	type parcel struct {
		data []byte
		due  time.Time
	}
	underWay := make(chan parcel, 256)
	go func() {
		defer to.Close()
		for p := range underWay {
			for time.Sleep(time.Until(p.due)); l.held.Load(); {
				time.Sleep(time.Millisecond)
			}
			_, _ = to.Write(p.data) // the other direction notices
		}
	}()
	defer close(underWay)
	for buffer := make([]byte, 32<<10); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		underWay <- parcel{append([]byte{}, buffer[:n]...), time.Now().Add(delay)}
	}
}

// Hold stops all bytes, or lets them go on.
func (l *Link) Hold(held bool) { l.held.Store(held) }

// Cut closes every connection, and loses what is under way.
func (l *Link) Cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, c := range l.conns {
		c.Close()
	}
	l.conns = nil
}
