package fedpro

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/tidelock/tidelock/hla"
)

// A packet starts with this header, all big-endian:
//
//	0        4            8             16                20       24
//	| size   | sequence   | session     | last received   | kind   | payload
//
// The size includes the header. Sequence numbers have 31 bits, and wrap.
const (
	headerSize       = 24
	noSequence int32 = math.MinInt32
	version          = 1

	// maxPacket leaves room for the largest object models.
	maxPacket = 16 << 20
)

type packetKind uint32

const (
	newSession packetKind = iota + 1
	newSessionStatus
	heartbeat
	heartbeatResponse
	terminate
	terminated

	resumeRequest packetKind = 10
	resumeStatus  packetKind = 11

	callRequest      packetKind = 20
	callResponse     packetKind = 21
	callbackRequest  packetKind = 22
	callbackResponse packetKind = 23
)

type packet struct {
	kind               packetKind
	sequence, received int32
	session            uint64
	payload            []byte
}

// word returns the payload's i-th 32 bits, or -1 past its end.
func (p *packet) word(i int) int32 {
	if len(p.payload) < 4*i+4 {
		return -1
	}
	return int32(binary.BigEndian.Uint32(p.payload[4*i:]))
}

func appendWord(b []byte, v int32) []byte { return binary.BigEndian.AppendUint32(b, uint32(v)) }

func words(values ...int32) (b []byte) {
	for _, v := range values {
		b = appendWord(b, v)
	}
	return b
}

func (p packet) appendTo(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(headerSize+len(p.payload)))
	b = binary.BigEndian.AppendUint32(b, uint32(p.sequence))
	b = binary.BigEndian.AppendUint64(b, p.session)
	b = binary.BigEndian.AppendUint32(b, uint32(p.received))
	return append(binary.BigEndian.AppendUint32(b, uint32(p.kind)), p.payload...)
}

func header(b []byte) (p packet, size int) {
	u := binary.BigEndian.Uint32
	return packet{sequence: int32(u(b[4:])), session: binary.BigEndian.Uint64(b[8:]), received: int32(u(b[16:])), kind: packetKind(u(b[20:]))}, int(u(b))
}

var errProtocol = errors.New("the peer does not keep to the Federate Protocol")

// A reader reads packets from a connection, and gives up on one that is silent.
type reader struct {
	net.Conn
	silence time.Duration
	buffer  *bufio.Reader
}

func newReader(conn net.Conn, silence time.Duration) *reader {
	r := &reader{Conn: conn, silence: silence}
	r.buffer = bufio.NewReaderSize(r, 32<<10)
	return r
}

func (r *reader) Read(b []byte) (int, error) {
	_ = r.SetReadDeadline(time.Now().Add(r.silence)) // it fails only once closed, and then so does Read
	return r.Conn.Read(b)
}

// packet takes memory as the bytes come, whatever size the header names.
func (r *reader) packet(limit int) (packet, error) {
	b, err := r.buffer.Peek(headerSize)
	if err != nil {
		return packet{}, err
	}
	p, size := header(b)
	if size < headerSize || size > limit {
		return p, fmt.Errorf("%w: a message of %d bytes, where the limit is %d", errProtocol, size, limit)
	}
	_, err = r.buffer.Discard(headerSize)
	for size -= headerSize; err == nil && len(p.payload) < size; {
		have := len(p.payload)
		more := min(size-have, max(have, 32<<10))
		p.payload = slices.Grow(p.payload, more)[:have+more]
		_, err = io.ReadFull(r.buffer, p.payload[have:])
	}
	return p, err
}

// A link is the sending half of a session. Sending never waits for the network.
type link struct {
	id uint64

	mu             sync.Mutex
	work, room     sync.Cond
	next, received int32  // received: the peer's last call or callback, or response to one
	log            []byte // packets that the peer has not acknowledged; only ever appended to
	written        int    // how much of the log the connection has had
	conn           net.Conn
	closed         bool
}

func newLink(id uint64) *link {
	l := &link{id: id, next: 1, received: noSequence}
	l.work.L, l.room.L = &l.mu, &l.mu
	return l
}

// send returns the packet's sequence number, and the bytes that are now unacknowledged.
func (l *link) send(kind packetKind, payload []byte) (sequence int32, backlog int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	sequence, l.next = l.next, (l.next+1)&math.MaxInt32
	if !l.closed {
		l.log = packet{kind, sequence, l.received, l.id, payload}.appendTo(l.log)
		l.work.Signal()
	}
	return sequence, len(l.log)
}

// awaitRoom waits until no more than limit bytes are unacknowledged.
func (l *link) awaitRoom(limit int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.log) > limit {
		l.room.Wait()
	}
}

// took notes a packet from the peer, and what it acknowledges.
func (l *link) took(p *packet) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if p.kind >= callRequest {
		l.received = p.sequence
	}
	l.forget(p.received)
}

// forget drops what the peer has. Nobody acknowledges a heartbeat, so old ones go too.
func (l *link) forget(acknowledged int32) {
	for l.written > 0 {
		p, size := header(l.log)
		had := acknowledged >= 0 && (acknowledged-p.sequence)&math.MaxInt32 < 1<<30
		if !had && (p.kind >= callRequest || len(l.log) < 64<<10) {
			break
		}
		l.log, l.written = l.log[size:], l.written-size
	}
	l.room.Signal()
}

// state returns the peer's last packet, and the oldest that can be sent again.
func (l *link) state() (received, oldest int32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.log) == 0 {
		return l.received, (l.next - 1) & math.MaxInt32
	}
	p, _ := header(l.log)
	return l.received, p.sequence
}

// attach moves the link to a connection, or to none, and sends all that follows the acknowledged packet.
func (l *link) attach(conn net.Conn, acknowledged int32) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.conn != nil {
		hangUp(l.conn)
	}
	if l.conn = conn; l.closed && conn != nil {
		hangUp(conn)
	} else if conn != nil {
		l.written = len(l.log)
		l.forget(acknowledged)
		l.written = 0
		go l.write(conn)
	}
	l.work.Broadcast()
}

// hangUp closes at once. Closing a TLS connection itself would wait for a peer that does not read.
func hangUp(conn net.Conn) {
	if secure, ok := conn.(interface{ NetConn() net.Conn }); ok {
		conn = secure.NetConn()
	}
	_ = conn.Close() // nothing is left to lose
}

func (l *link) write(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.conn == conn {
		batch := l.log[l.written:]
		if len(batch) == 0 {
			l.work.Wait()
			continue
		}
		l.written = len(l.log)
		l.mu.Unlock()
		_, err := conn.Write(batch)
		l.mu.Lock()
		if err != nil {
			return // the reader learns the cause
		}
	}
}

func (l *link) attached() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.conn != nil
}

func (l *link) close() {
	l.mu.Lock()
	l.closed, l.log, l.written = true, nil, 0
	l.room.Broadcast()
	l.mu.Unlock()
	l.attach(nil, noSequence)
}

func raise(exception hla.Exception, format string, args ...any) error {
	return fmt.Errorf("%w: %s", exception, fmt.Sprintf(format, args...))
}
