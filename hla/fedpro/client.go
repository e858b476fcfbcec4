package fedpro

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"go.uber.org/atomic"

	"github.com/tidelock/tidelock/hla"
	"github.com/tidelock/tidelock/hla/embedded"
	"github.com/tidelock/tidelock/hla/internal/served"
	"github.com/tidelock/tidelock/internal/base/fom"
)

const (
	maxInFlight = 4 << 20   // bytes of calls, past which the caller waits
	maxUnpolled = 256 << 20 // bytes of callbacks, past which the federate gives up
)

// A Client reaches an RTI by the Federate Protocol. Each federate has a session of its own.
type Client struct {
	Address  string      // HOST:PORT
	TLS      *tls.Config // nil: plain TCP
	Password string
	// Timeout is how long a session tries to resume. A connection counts as
	// dropped after a third of that in silence. Default: 15 s.
	Timeout time.Duration
	// NoResume ends a session with its connection.
	NoResume bool
	// TimeUnit is what a federation's HLAinteger64Time counts. Default: what the
	// model's table of time representations says, and else nanoseconds.
	TimeUnit time.Duration
}

// A connection is a client's session.
type connection struct {
	Client
	*link
	alive context.Context
	end   context.CancelCauseFunc

	reply    chan message  // to the one call that waits
	reserved chan struct{} // the RTI has answered the reservation of a name
	ready    chan struct{}
	scratch  message

	inbox     sync.Mutex
	awaited   int32
	callbacks []packet // a call's response among them is a refusal
	unpolled  int
	refusals  int   // among the callbacks
	answered  int32 // the latest call that did not wait, and has its response

	paused atomic.Bool // a save or a restore is under way
}

// greet opens a connection, and exchanges its first packets.
func (c *Client) greet(ctx context.Context, hello packet) (*reader, packet, error) {
	ctx, cancel := context.WithTimeout(ctx, c.Timeout/3)
	defer cancel()
	dial := (&net.Dialer{}).DialContext
	if c.TLS != nil {
		dial = (&tls.Dialer{Config: c.TLS}).DialContext
	}
	conn, err := dial(ctx, "tcp", c.Address)
	if err != nil {
		return nil, packet{}, err
	}
	defer context.AfterFunc(ctx, func() { hangUp(conn) })()
	r, answer := newReader(conn, c.Timeout/3), packet{}
	if _, err = conn.Write(hello.appendTo(nil)); err == nil {
		answer, err = r.packet(headerSize + 8)
	}
	if err == nil && answer.kind != hello.kind+1 {
		err = errProtocol
	}
	if err != nil {
		hangUp(conn)
		return nil, answer, fmt.Errorf("no RTI answers (do both ends use TLS, or neither?): %w", err)
	}
	return r, answer, nil
}

func (c Client) connect(ctx context.Context) (*connection, error) {
	c.Timeout = cmp.Or(c.Timeout, 15*time.Second)
	r, answer, err := c.greet(ctx, packet{kind: newSession, received: noSequence, payload: words(version)})
	if err == nil && answer.word(0) != 0 {
		hangUp(r.Conn)
		err = fmt.Errorf("it refuses a new session, with the reason %d", answer.word(0))
	}
	if err != nil {
		return nil, fmt.Errorf("%w: the RTI at %s: %w", errConnectionFailed, c.Address, err)
	}
	s := &connection{
		Client: c, link: newLink(answer.session), awaited: noSequence, answered: noSequence,
		reply: make(chan message, 1), reserved: make(chan struct{}, 1), ready: make(chan struct{}, 1),
	}
	s.alive, s.end = context.WithCancelCause(context.Background())
	s.attach(r.Conn, noSequence)
	go func() {
		s.end(raise(hla.ErrNotConnected, "the RTI at %s is lost: %v", c.Address, s.receive(r)))
	}()
	go s.beat()
	defer context.AfterFunc(ctx, func() { s.end(ctx.Err()) })()
	if c.Password == "" {
		_, err = s.call(doConnect, nil)
	} else {
		_, err = s.call(doConnectWithCredentials, message{}.with(1, message{}.withText(1, passwordCredential).with(2, fom.Text(c.Password))))
	}
	if err != nil {
		s.end(err)
		return nil, fmt.Errorf("the RTI at %s: %w", c.Address, err)
	}
	return s, nil
}

const errConnectionFailed hla.Exception = "ConnectionFailed"

func wake(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// beat sends heartbeats, and closes the link when the session ends.
func (s *connection) beat() {
	tick := time.NewTicker(min(s.Timeout/15+time.Millisecond, time.Second))
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			s.send(heartbeat, nil)
			if s.paused.Load() { // a federate that limits silence must not count this time
				wake(s.ready)
			}
		case <-s.alive.Done():
			s.close()
			wake(s.ready)
			return
		}
	}
}

// receive takes packets until the session cannot go on.
func (s *connection) receive(r *reader) error {
	for {
		p, err := r.packet(maxPacket)
		if err == nil {
			err = s.take(p)
		} else if !errors.Is(err, errProtocol) && !s.NoResume {
			r, err = s.resume(err)
		}
		if err != nil {
			return err
		}
	}
}

func (s *connection) resume(cause error) (*reader, error) {
	s.attach(nil, noSequence)
	ctx, cancel := context.WithTimeout(s.alive, s.Timeout)
	defer cancel()
	received, oldest := s.state()
	hello := packet{kind: resumeRequest, sequence: noSequence, received: received, session: s.id, payload: words(max(received, 0), oldest)}
	for pause := 10 * time.Millisecond; ctx.Err() == nil; pause = min(2*pause, 500*time.Millisecond) {
		switch r, answer, err := s.greet(ctx, hello); {
		case err != nil:
			time.Sleep(pause)
		case answer.word(0) != 0:
			hangUp(r.Conn)
			return nil, errors.New("it has dropped this federate, or has started anew")
		default:
			s.attach(r.Conn, answer.word(1))
			return r, nil
		}
	}
	return nil, fmt.Errorf("%w, and no new connection for %v", cause, s.Timeout)
}

func (s *connection) take(p packet) error {
	s.took(&p)
	s.inbox.Lock()
	defer s.inbox.Unlock()
	switch p.kind {
	case heartbeatResponse:
		return nil
	case terminated:
		return errors.New("it has ended the session")
	case callResponse:
		if len(p.payload) < 4 {
			return errProtocol
		}
		if p.word(0) == s.awaited {
			s.awaited = noSequence
			s.reply <- p.payload[4:]
			return nil
		}
		s.answered = p.word(0)
		if _, err := result(p.payload[4:]); err == nil {
			return nil
		}
		s.refusals++
	case callbackRequest:
		if n, _, _, _ := message(p.payload).next(); n == onNameReserved || n == onNameRefused {
			wake(s.reserved)
		}
	default:
		return errProtocol
	}
	if s.unpolled += 64 + len(p.payload); s.unpolled > maxUnpolled {
		return fmt.Errorf("this federate has left %d MiB of callbacks untaken", maxUnpolled>>20)
	}
	s.callbacks = append(s.callbacks, p)
	wake(s.ready)
	return nil
}

var callbackSucceeded = message{}.with(1, nil)

// pop takes the next callback, and acknowledges it.
func (s *connection) pop() (p packet, ok bool) {
	s.inbox.Lock()
	if ok = len(s.callbacks) > 0; ok {
		p, s.callbacks[0] = s.callbacks[0], packet{}
		s.callbacks, s.unpolled = s.callbacks[1:], s.unpolled-64-len(p.payload)
	}
	if p.kind == callResponse {
		s.refusals--
	}
	s.inbox.Unlock()
	if p.kind == callbackRequest {
		s.scratch = append(appendWord(s.scratch[:0], p.sequence), callbackSucceeded...)
		s.send(callbackResponse, s.scratch)
	}
	return p, ok
}

func result(response message) (message, error) {
	n, body, _, _ := response.next()
	if n == 1 {
		return nil, raise(hla.Exception(body.text(1)), "%s", body.text(2))
	}
	return body, nil
}

// start sends a call, and returns its sequence number.
func (s *connection) start(service number, arguments message, await bool) (sequence int32, err error) {
	if len(arguments) > maxPacket-2*headerSize {
		return 0, raise(errInternal, "a call may have at most %d MiB", maxPacket>>20)
	}
	s.awaitRoom(maxInFlight)
	s.scratch = s.scratch[:0].with(service, arguments)
	if await {
		s.inbox.Lock()
		s.awaited, _ = s.send(callRequest, s.scratch)
		s.inbox.Unlock()
	} else {
		sequence, _ = s.send(callRequest, s.scratch)
	}
	return sequence, context.Cause(s.alive)
}

func (s *connection) call(service number, arguments message) (message, error) {
	if _, err := s.start(service, arguments, true); err != nil {
		return nil, err
	}
	select {
	case response := <-s.reply:
		return result(response)
	case <-s.alive.Done():
		return nil, context.Cause(s.alive)
	}
}

// limit ends the session after a while, unless the function that it returns is called first.
func (s *connection) limit(d time.Duration) func() bool {
	return time.AfterFunc(d, func() { s.end(raise(hla.ErrNotConnected, "the RTI at %s does not answer", s.Address)) }).Stop
}

func (s *connection) disconnect() {
	defer s.limit(time.Second)()
	_, _ = s.call(doDisconnect, nil) // the session ends either way
	s.send(terminate, nil)
	<-s.alive.Done()
}

// modules gives a model as an RTI of HLA 4 reads it.
func modules(model *hla.Model) (set message) {
	files := model.Modules
	if slices.ContainsFunc(files, func(m hla.Module) bool { return !bytes.Contains(m.Text, []byte("standards.ieee.org/IEEE1516-20")) }) {
		files = []hla.Module{{Name: "merged.xml", Text: model.XML("merged")}}
	}
	for _, m := range files {
		set = set.with(1, message{}.with(1, message{}.withText(1, filepath.Base(m.Name)).with(2, m.Text)))
	}
	return set
}

// Join implements hla.RTI. It needs the model even of a federation that exists.
func (c Client) Join(ctx context.Context, federation, name string, model *hla.Model) (hla.Federate, error) {
	if model == nil {
		return nil, errors.New("a federate needs its object model to join")
	}
	unit, err := model.TimeUnit()
	if err != nil && c.TimeUnit == 0 {
		return nil, err
	}
	s, err := c.connect(ctx)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { s.end(ctx.Err()) })()
	set, joined := modules(model), message{}
	for range 5 { // its last member may destroy the federation between the two calls
		_, err = s.call(doCreateWithModulesAndTime, message{}.withText(1, federation).with(2, set).withText(3, string(integerTime)))
		request := message{}.withText(1, name).withText(2, "Tidelock").withText(3, federation)
		if err == nil {
			joined, err = s.call(doJoinWithName, request)
		} else if errors.Is(err, errFederationExists) {
			joined, err = s.call(doJoinWithNameAndModules, request.with(4, set))
		}
		if !errors.Is(err, hla.ErrNoFederation) {
			break
		}
	}
	if err != nil {
		s.disconnect()
		return nil, err
	}
	kind := timeKind(joined.get(1).text(2))
	unit = cmp.Or(c.TimeUnit, unit, hla.Time(min(joined.get(1).int(unitField), uint64(time.Second))))
	if kind == floatTime {
		unit = 0
	}
	f := newFederate(s, federation, model, served.Scale{Float: kind == floatTime, Unit: unit})
	if kind != integerTime && kind != floatTime {
		return nil, errors.Join(fmt.Errorf("%s keeps time as %q, not as %s or %s", federation, kind, integerTime, floatTime), f.Resign())
	}
	return f, nil
}

// Members describes the federates of every federation. Only a [Server] has this service.
func (c Client) Members(ctx context.Context) (members []embedded.Member, err error) {
	s, err := c.connect(ctx)
	if err != nil {
		return nil, err
	}
	defer s.disconnect()
	defer s.limit(s.Timeout)()
	answer, err := s.call(doDescribe, nil)
	if err != nil {
		return nil, fmt.Errorf("the RTI at %s does not describe its members, as Tidelock's does: %w", c.Address, err)
	}
	return members, json.Unmarshal(answer.get(1), &members)
}
