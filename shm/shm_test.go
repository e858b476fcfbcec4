package shm

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

var testLayout = Layout{Kind: "TEST", Version: 1, Size: 8192}

func open(t *testing.T, path string, side Side) *Segment {
	t.Helper()
	s, err := Open(path, testLayout, side)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func pair(t *testing.T) (a, b *Segment) {
	path := filepath.Join(t.TempDir(), "segment")
	a, b = open(t, path, 0), open(t, path, 1)
	t.Cleanup(func() { a.Close(); b.Close() })
	return a, b
}

func TestPeerStatesAndRemoval(t *testing.T) {
	path := filepath.Join(t.TempDir(), "segment")
	a := open(t, path, 0)
	states := []Peer{a.Peer()}
	b := open(t, path, 1)
	states = append(states, a.Peer())
	b.Close()
	if states = append(states, a.Peer()); [3]Peer(states) != [3]Peer{Starting, Alive, Dead} {
		t.Errorf("states = %v", states)
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("stat: %v, %v", info, err)
	}
	a.Close()
	if _, err := os.Stat(path); err == nil {
		t.Error("the last side left the file behind")
	}
}

func TestRefusals(t *testing.T) {
	path := filepath.Join(t.TempDir(), "segment")
	defer open(t, path, 0).Close()
	for want, layout := range map[string]Layout{
		"layout version 1": {Kind: "TEST", Version: 2, Size: 8192},
		"size 8192":        {Kind: "TEST", Version: 1, Size: 64},
		"in use as":        {Kind: "ELSE", Version: 1, Size: 8192},
	} {
		if _, err := Open(path, layout, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Open(path, testLayout, 0); err == nil || !strings.Contains(err.Error(), "another process") {
		t.Errorf("a held side: %v", err)
	}
	notes := filepath.Join(t.TempDir(), "notes")
	os.WriteFile(notes, []byte("precious"), 0o600)
	_, err := Open(notes, testLayout, 0)
	if kept, _ := os.ReadFile(notes); err == nil || string(kept) != "precious" {
		t.Errorf("a foreign file: %v, %q", err, kept)
	}
}

func TestLeftoverNeverBlocksARestart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "segment")
	os.WriteFile(path, []byte(magic+strings.Repeat("\xff", 200)), 0o600)
	s := open(t, path, 1)
	defer s.Close()
	if s.Peer() != Starting || s.Body()[0] != 0 || !s.Intact() {
		t.Error("the leftover was not made anew")
	}
}

func TestRingKeepsOrderAcrossWraps(t *testing.T) {
	a, b := pair(t)
	word(a.Body(), offHead).Store(1<<32 - 4000)
	word(a.Body(), offTail).Store(1<<32 - 4000)
	writer, reader := NewRing(a.Body(), 256), NewRing(b.Body(), 256)
	record := func(i int) []byte { return bytes.Repeat([]byte{byte(i)}, i%101) }
	const n = 20000
	done := make(chan struct{})
	go func() {
		defer close(done)
		for i := range n {
			for !writer.Push(record(i)) {
				writer.WaitRoom(Patience{Timeout: time.Second})
			}
		}
	}()
	buf := make([]byte, 128)
	for i := 0; i < n; {
		got, err := reader.Pop(buf)
		switch {
		case got == nil && err == nil:
			reader.Wait(Patience{Timeout: time.Second})
		case err != nil || !bytes.Equal(got, record(i)):
			t.Fatalf("record %d: %v, %v", i, got, err)
		default:
			i++
		}
	}
	<-done
}

func TestSlotIsNeverTorn(t *testing.T) {
	a, b := pair(t)
	writer, reader := NewSlot(a.Body(), 203), NewSlot(b.Body(), 203)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for i := range 100000 {
			writer.Store(bytes.Repeat([]byte{byte(i % 255)}, 203))
		}
		writer.Store(bytes.Repeat([]byte{255}, 203))
	}()
	for value := make([]byte, 203); ; reader.Wait(Patience{Timeout: time.Second}) {
		if !reader.Load(value) {
			continue
		}
		if bytes.Count(value, value[:1]) != len(value) {
			t.Fatalf("torn: %v", value)
		}
		if value[0] == 255 {
			break
		}
	}
	<-done
}

func TestGarbageAndTruncationAreErrors(t *testing.T) {
	a, _ := pair(t)
	random := rand.NewChaCha8([32]byte{})
	for range 1000 {
		random.Read(a.Body())
		ring := NewRing(a.Body(), 1024)
		ring.Push([]byte("x"))
		if _, err := ring.Pop(make([]byte, 64)); !errors.Is(err, ErrCorrupt) {
			t.Fatalf("garbage: %v", err)
		}
	}
	if os.Getenv("TIDELOCK_QEMU") != "" {
		t.Skip("qemu-user passes a bus error on without its address")
	}
	os.Truncate(a.path, 0)
	if err := Guard(func() error { a.Body()[0] = 1; return nil }); !errors.Is(err, ErrTruncated) {
		t.Errorf("truncation: %v", err)
	}
}
