package drivers

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"
)

// busyPause is how long a slave that has refused a request is left alone.
const busyPause = 10 * time.Millisecond

// outputs are one frame's.
type outputs struct {
	values   []float64
	sequence uint64 // the channel's, whether or not the device is sent it
}

// A modbusMaster makes an exchange of each frame: it writes the outputs, and
// then reads the inputs. Each call does what can be done without waiting.
type modbusMaster struct {
	bus
	requests        []request
	states          []requestState // of each
	latest, writing outputs
	inputs          []float64
	answered        uint64 // the sequence of the last whole exchange

	pending bool // latest waits for its exchange
	step    int  // the request under way; -1 between exchanges
	asked   bool // it has gone out
	askedAt time.Duration
	skipped uint64        // the counter, by then
	due     time.Duration // when the line is free for it, or else when its reply is overdue
	slowest time.Duration // of recent replies
	replied time.Duration // when the last came, before which the slave cannot have begun on the next
	agreement

	// While it is securing, it only writes the latest values, until the slave has confirmed each write.
	securing bool
	progress time.Duration // when it began to, or last had a confirmation
	unasked  int           // acknowledgements that came a second time
	trouble  trouble
}

// A requestState is what a master remembers of one request.
type requestState struct {
	overdue
	sentSafe bool
	needed   int // acknowledgements, until its safe values are sure to have arrived
}

// A trouble is the latest request that has gone wrong.
type trouble struct {
	request   *request
	exception byte // zero: it had no reply in time
}

func newModbusMaster(b bus) *modbusMaster {
	m := &modbusMaster{bus: b, inputs: make([]float64, len(b.Receive))}
	m.latest.values, m.writing.values = make([]float64, len(b.Send)), make([]float64, len(b.Send))
	m.previous = make([]byte, 0, 2*maxADU)
	m.use(b.modbus.requests)
	return m
}

// use starts afresh with these requests.
func (m *modbusMaster) use(requests []request) {
	m.requests, m.states, m.step = requests, make([]requestState, len(requests)), -1
	if m.securing {
		m.secure()
	}
}

func (m *modbusMaster) Send(values []float64) error {
	if m.pending && !m.securing {
		m.counters.Dropped++
	}
	copy(m.latest.values, values)
	m.pending = true
	return m.ask()
}

// secure drops the exchange under way. The values of the next Send go ahead of all else.
func (m *modbusMaster) secure() {
	m.securing, m.progress = true, now()
	for i := range m.requests {
		if s := &m.states[i]; m.requests[i].writes() {
			s.sentSafe, s.needed = false, 1
		}
	}
	if !m.asked {
		m.step = -1
	}
}

// unconfirmed reports whether the field at this place in Send may lack its safe value.
func (m *modbusMaster) unconfirmed(place int) bool {
	for i, r := range m.requests {
		if m.states[i].needed > 0 && slices.Contains(r.fields, place) {
			return true
		}
	}
	return false
}

func (m *modbusMaster) busy() bool { return m.pending || m.step >= 0 || m.securing }

func (m *modbusMaster) ask() error {
	if m.asked || !m.busy() || now() < m.due || m.Unconnected() != nil {
		return nil //nolint:nilerr // the channel reports a missing connection
	}
	values := m.writing.values
	if m.securing {
		values = m.latest.values
		m.nextSafeWrite()
	} else if m.step < 0 {
		copy(m.writing.values, m.latest.values)
		m.step, m.pending, m.writing.sequence = 0, false, m.latest.sequence
	}
	r := &m.requests[m.step]
	if m.mustWait(r) {
		m.due = now() + time.Millisecond
		return nil
	}
	frame := m.head(r)
	if r.single() {
		binary.BigEndian.PutUint16(frame[4:], m.modbus.singleValue(r, m.Device.Send, values))
	} else if r.writes() {
		frame = m.modbus.appendData(frame, r, m.Device.Send, values)
	}
	m.discard()
	request, reply := r.sizes()
	m.asked, m.askedAt, m.skipped = true, now(), m.counters.SkippedBytes
	m.due = m.askedAt + m.line.Time(request+reply) + min(max(m.Timeout/3, m.slowest*3/2), m.Timeout)
	return m.write(seal(frame))
}

// nextSafeWrite goes round the unconfirmed writes, so that one which fails does not hold up the others.
func (m *modbusMaster) nextSafeWrite() {
	for m.step = (m.step + 1) % len(m.states); m.states[m.step].needed == 0; {
		m.step = (m.step + 1) % len(m.states)
	}
	if s := &m.states[m.step]; !s.sentSafe { // an acknowledgement that is overdue would look like this write's
		s.sentSafe, s.needed, m.progress = true, 1+s.expected(), now()
	}
}

// confirm takes an acknowledgement of a write.
func (m *modbusMaster) confirm(i int) {
	if s := &m.states[i]; m.securing && s.sentSafe && s.needed > 0 {
		s.needed, m.progress = s.needed-1, now()
		if !slices.ContainsFunc(m.states, func(s requestState) bool { return s.needed > 0 }) {
			m.securing = false
			m.giveUp()
		}
	}
}

// giveUp ends the exchange. A reply that is still to come is overdue from now on.
func (m *modbusMaster) giveUp() {
	if m.asked && m.stream == nil {
		m.states[m.step].add(m.askedAt, m.Timeout)
	}
	m.proceed(-1)
}

// startAgain follows a connection that has ended, on which no reply can come.
func (m *modbusMaster) startAgain() {
	m.pending = m.pending || m.step >= 0
	m.giveUp()
}

// proceed goes on to this step, after the pause that marks a frame's end.
func (m *modbusMaster) proceed(step int) {
	if step != m.step {
		m.tries, m.agreed = 0, 0
	}
	if !m.securing {
		m.step = step
	}
	m.asked, m.due = false, now()+m.modbus.gap
}

func (m *modbusMaster) Receive(values []float64) (bool, error) {
	copies := m.echo.copies
	came, err := m.fill()
	if err != nil {
		return false, err
	}
	// Only a single write's reply equals its request. From here on the echo is passed over.
	if m.watches && (m.echo.copies > copies && m.asked && !m.requests[m.step].single() || m.unasked >= 2) {
		m.echoes, m.strips, m.watches, m.echo.held = true, true, false, m.echo.held[:0]
	}
	if came && !m.asked { // a late reply is on the line
		m.due = max(m.due, now()+m.modbus.gap)
	}
	for reply := m.find(m.replySize); reply != nil; reply = m.find(m.replySize) {
		whole := false
		if !m.takeOverdue(reply) {
			whole, err = m.takeReply(reply)
		}
		m.replied = now()
		if whole {
			copy(values, m.inputs)
		}
		if whole || err != nil {
			return whole, err
		}
	}
	if m.asked && now() >= m.due {
		m.timeOut()
	}
	return false, m.ask()
}

func (m *modbusMaster) timeOut() {
	r := &m.requests[m.step]
	m.counters.Timeouts++
	m.trouble, m.pending = trouble{request: r}, true
	_, size := r.sizes()
	if damaged := int(m.counters.SkippedBytes-m.skipped) + len(m.in); damaged >= size-1 && damaged <= size+1 {
		m.asked = false // that was its reply, and no other will come
	}
	m.giveUp()
}

// takeReply takes that of the request under way, and reports whether it completes an exchange.
func (m *modbusMaster) takeReply(reply []byte) (whole bool, err error) {
	step := m.step
	r, wasSecuring := &m.requests[step], m.securing
	m.asked = false
	pause := m.measure(&m.states[step])
	switch {
	case reply[1] != r.function:
		return false, m.exception(r, reply[2])
	case r.writes():
		m.confirm(step)
	case !wasSecuring && !m.agrees(r, reply):
		m.proceed(step)
		return false, nil
	default:
		m.modbus.parseData(reply[3:], r, m.Device.Receive, m.inputs)
	}
	switch {
	case wasSecuring:
		m.proceed(-1)
	case step+1 < len(m.requests):
		m.proceed(step + 1)
	default:
		m.proceed(-1)
		m.due, m.answered, whole = m.due+pause, m.writing.sequence, true
	}
	return whole, nil
}

func (m *modbusMaster) exception(r *request, code byte) error {
	m.counters.Exceptions++
	m.proceed(-1)
	if code == illegalFunction && r.writes() && !r.single() {
		m.use(m.singly(m.requests, r.table))
		m.pending = true
		return nil
	}
	m.trouble = trouble{r, code}
	if code == acknowledge || code == deviceBusy || m.securing {
		m.pending, m.due = true, m.due+busyPause
		return nil
	}
	return errors.New(m.Explain())
}

// Explain says what is known of exchanges that have not ended, or nothing.
func (m *modbusMaster) Explain() string {
	t, exchange := m.trouble, m.slowest*time.Duration(len(m.requests))
	switch why := m.Unconnected(); {
	case why != nil:
		return m.explainUnconnected(why)
	case t.exception == acknowledge || t.exception == deviceBusy:
		return fmt.Sprintf("unit %d answers %q to %v", m.modbus.unit, exceptionNames[t.exception], t.request)
	case t.exception != 0:
		return fmt.Sprintf("unit %d answers %v, with Modbus exception %d %s (compare the rig with the device's map; addresses count from 0)",
			m.modbus.unit, t.request, t.exception, exceptionNames[t.exception])
	case m.slowest > m.Timeout/3 || t.request == nil && exchange > max(m.Every, checkEvery):
		return fmt.Sprintf("unit %d is slow: it takes up to %v a reply, so the %d requests of a frame take up to %v (raise every and timeout)",
			m.modbus.unit, m.slowest.Round(time.Millisecond), len(m.requests), exchange.Round(time.Millisecond))
	case t.request != nil && m.echoes:
		return fmt.Sprintf("unit %d has not replied to %v, and %s", m.modbus.unit, t.request, unexpectedEcho)
	case t.request != nil:
		return fmt.Sprintf("unit %d has not replied in time to %v (check its power, its unit and the line's settings)", m.modbus.unit, t.request)
	}
	return ""
}

func (m *modbusMaster) Wait(timeout time.Duration) {
	if m.busy() && m.Unconnected() == nil {
		timeout = min(timeout, m.due-now())
	}
	m.port.Wait(timeout)
}

// Close gives the exchanges that wait a moment to end. A bank has had its safe values confirmed before.
func (m *modbusMaster) Close() error {
	for deadline := now() + maxLinger; m.busy() && !m.securing && m.Unconnected() == nil && now() < deadline; m.Wait(time.Millisecond) {
		if _, err := m.Receive(m.inputs); err != nil {
			break
		}
	}
	return m.port.Close()
}
