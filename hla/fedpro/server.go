package fedpro

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
)

const (
	maxSessions = 1024
	// Until it has connected, a peer gets this much time, and packets of this size.
	greetingTime = 10 * time.Second
	maxGreeting  = 4 << 10

	errInternal hla.Exception = "RTIinternalError"
)

// A Server serves the embedded RTI. Set its fields before [Server.Serve].
type Server struct {
	Password string // that each federate must give, unless empty
	// Keep is how long a silent federate stays a member. Default: 90 s.
	Keep time.Duration
	// Resume is how long a federate whose connection has closed stays one. Default: 10 s, and at most Keep.
	Resume time.Duration
	// Backlog is how many bytes may wait for a federate before it is dropped. Default: 64 MiB.
	Backlog int
	// Log, unless nil, hears of each federate that joins, resigns, resumes or is lost.
	Log func(string)

	rti         embedded.RTI
	mu          sync.Mutex
	sessions    map[uint64]*session
	federations map[string]*execution
}

// A session is a server's end of one.
type session struct {
	*link
	server  *Server
	reading sync.Mutex // held by the goroutine of its connection
	expiry  *time.Timer
	scratch message

	calling   sync.Mutex // guards the rest
	over      bool
	connected bool
	*membership
}

// Serve accepts federates until ctx ends, and then closes the listener and every session.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	s.Keep, s.Backlog = cmp.Or(s.Keep, 90*time.Second), cmp.Or(s.Backlog, 64<<20)
	s.Resume, s.rti.Backlog = min(cmp.Or(s.Resume, 10*time.Second), s.Keep), s.Backlog
	s.sessions, s.federations = map[uint64]*session{}, map[string]*execution{}
	var serving sync.WaitGroup
	ctx, cancel := context.WithCancel(ctx)
	defer func() {
		cancel()
		serving.Wait()
		for _, c := range s.all() {
			c.end("the RTI has stopped")
		}
	}()
	context.AfterFunc(ctx, func() { listener.Close() })
	slots := make(chan struct{}, 2*maxSessions)
	for {
		conn, err := listener.Accept()
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, net.ErrClosed):
			return err
		case err != nil: // such as too many open files, which passes
			time.Sleep(50 * time.Millisecond)
			continue
		}
		select {
		case slots <- struct{}{}:
			serving.Go(func() {
				defer context.AfterFunc(ctx, func() { hangUp(conn) })()
				s.serve(conn)
				hangUp(conn)
				<-slots
			})
		default:
			hangUp(conn)
		}
	}
}

func (s *Server) all() []*session {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.sessions))
}

func (s *Server) logf(format string, args ...any) {
	if s.Log != nil {
		s.Log(fmt.Sprintf(format, args...))
	}
}

func (s *Server) serve(conn net.Conn) {
	impatient := time.AfterFunc(greetingTime, func() { hangUp(conn) })
	r := newReader(conn, s.Keep)
	hello, err := r.packet(maxGreeting)
	switch impatient.Stop(); {
	case err != nil:
	case hello.kind == newSession:
		s.open(r, hello)
	case hello.kind == resumeRequest:
		s.resume(r, hello)
	}
}

// answer writes a connection's first packet. If that fails, so does the next read.
func answer(r *reader, p packet) { _, _ = r.Write(p.appendTo(nil)) }

func (s *Server) open(r *reader, hello packet) {
	const unsupportedVersion, outOfResources = 1, 2
	var id [8]byte // all that a peer shows to resume, so it must not be guessed
	_, _ = rand.Read(id[:])
	c := &session{link: newLink(binary.BigEndian.Uint64(id[:]) | 1), server: s}
	c.reading.Lock()
	defer c.reading.Unlock()
	c.calling.Lock()
	c.expiry = time.AfterFunc(greetingTime, func() { c.end(fmt.Sprintf("its connection closed, and it did not resume within %v", s.Resume)) })
	c.calling.Unlock()

	var status int32
	s.mu.Lock()
	switch {
	case hello.word(0) != version:
		status = unsupportedVersion
	case len(s.sessions) >= maxSessions:
		status = outOfResources
	default:
		s.sessions[c.id] = c
	}
	s.mu.Unlock()
	if answer(r, packet{kind: newSessionStatus, session: c.id, received: noSequence, payload: words(status)}); status != 0 {
		c.end("")
		return
	}
	c.attach(r.Conn, noSequence)
	c.read(r)
}

func (s *Server) resume(r *reader, hello packet) {
	const invalidSession = 1
	s.mu.Lock()
	c := s.sessions[hello.session]
	s.mu.Unlock()
	if c != nil {
		c.attach(nil, noSequence) // ends the old connection's goroutine
		c.reading.Lock()
		defer c.reading.Unlock()
	}
	reply := packet{kind: resumeStatus, sequence: noSequence, session: hello.session, received: noSequence}
	if c == nil || !c.revive() {
		reply.payload = words(invalidSession, noSequence)
		answer(r, reply)
		return
	}
	reply.received, _ = c.state()
	reply.payload = words(0, reply.received)
	answer(r, reply)
	c.attach(r.Conn, hello.word(0))
	c.read(r)
}

func (c *session) revive() bool {
	c.calling.Lock()
	defer c.calling.Unlock()
	if c.over || !c.connected || !c.expiry.Stop() {
		return false
	}
	if c.membership != nil {
		c.server.logf("%s has resumed in %s", c.name, c.execution.name)
	}
	return true
}

// read serves the session until its connection ends.
func (c *session) read(r *reader) {
	var err error
	for err == nil {
		var p packet
		limit := maxGreeting
		if c.connected { // only this goroutine sets it
			limit = maxPacket
		}
		if p, err = r.packet(limit); err == nil {
			err = c.take(p)
		}
	}
	c.attach(nil, noSequence)
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		c.end(fmt.Sprintf("it was silent for %v", c.server.Keep))
	case errors.Is(err, errProtocol), !c.connected:
		c.end(err.Error())
	default:
		c.expiry.Reset(c.server.Resume)
	}
}

func (c *session) take(p packet) error {
	if p.session != c.id {
		return errProtocol
	}
	c.took(&p)
	switch p.kind {
	case callbackResponse:
	case heartbeat:
		c.put(heartbeatResponse, words(p.sequence))
	case terminate:
		c.calling.Lock()
		c.leave(resignNoAction, "it ended its session without resigning")
		c.connected = false
		c.expiry.Reset(time.Second) // time for the answer to leave
		c.calling.Unlock()
		c.put(terminated, nil)
	case callRequest:
		service, arguments, _, _ := message(p.payload).next()
		c.calling.Lock()
		result, err := c.call(service, arguments)
		c.calling.Unlock()
		if err != nil {
			name := errInternal
			errors.As(err, &name)
			service, result = 0, message{}.withText(1, string(name)).withText(2, strings.ToValidUTF8(strings.TrimPrefix(err.Error(), string(name)+": "), "?"))
		}
		c.scratch = message(appendWord(c.scratch[:0], p.sequence)).with(service+1, result)
		c.put(callResponse, c.scratch)
	default:
		return errProtocol
	}
	return nil
}

// put sends a packet, and drops a peer that has left too many unread.
func (c *session) put(kind packetKind, payload []byte) {
	if _, backlog := c.send(kind, payload); backlog > c.server.Backlog {
		c.close()
		go c.end(fmt.Sprintf("it left over %d bytes unread", c.server.Backlog)) // the caller may hold c.calling
	}
}

func (c *session) callBack(n number, arguments message) {
	c.put(callbackRequest, message{}.with(n, arguments))
}

// pump passes on a member's callbacks until it leaves.
func (c *session) pump(m *membership) {
	var arguments, request message
	for {
		for cb, ok := m.Poll(); ok; cb, ok = m.Poll() {
			if cb.Kind == hla.Disconnected {
				c.end(cb.Err.Error())
				return
			}
			var n number
			n, arguments = encodeCallback(arguments[:0], &cb, m.name)
			request = request[:0].with(n, arguments)
			c.put(callbackRequest, request)
		}
		select {
		case <-m.Ready():
		case <-m.left:
			return
		}
	}
}

// end ends the session for good. If its federate is still a member, it is lost.
func (c *session) end(fault string) {
	c.calling.Lock()
	c.over = true
	c.leave(resignNoAction, fault)
	c.expiry.Stop()
	c.calling.Unlock()
	c.close()
	c.server.mu.Lock()
	defer c.server.mu.Unlock()
	delete(c.server.sessions, c.id)
}
